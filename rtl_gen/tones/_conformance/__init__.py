"""The standards' test battery."""
