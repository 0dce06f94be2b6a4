"""Numerical helpers that plugins share."""
