"""Measures what really happened, on the membrane voltage."""

from afframe.truth.recorder import TruthRecorder

__all__ = ["TruthRecorder"]
