"""Unquantized designs."""
