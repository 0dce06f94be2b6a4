"""Reads recordings and runs filters, detectors and metrics on them."""
