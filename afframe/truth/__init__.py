"""Measures what really happened, on the membrane voltage."""
