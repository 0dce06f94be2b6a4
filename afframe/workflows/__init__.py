"""Whole jobs, from input files to a folder with a report."""
