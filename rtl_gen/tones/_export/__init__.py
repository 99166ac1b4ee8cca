"""The receiver as portable C."""
