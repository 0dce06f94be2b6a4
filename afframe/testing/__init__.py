"""Checks that a component keeps the host's contract, for a plugin's own tests."""

from afframe.testing.checks import check
from afframe.testing.examples import example_recording

__all__ = ["check", "example_recording"]
