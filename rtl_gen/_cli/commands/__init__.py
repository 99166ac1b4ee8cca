"""One module for each command, with a `register` function that adds its parser."""
