"""The rtl-gen command."""
