"""The built-in mesh readers."""
