"""Plain data, with no I/O."""

from afframe.model.activations import Activations
from afframe.model.anatomy import Anatomy, Opening, Site, Surface
from afframe.model.errors import AfframeError, AfframeWarning, PluginError, unknown_name
from afframe.model.layout import Layout
from afframe.model.protocol import Protocol, Stimulus, Substrate
from afframe.model.recording import KINDS, Recording
from afframe.model.result import Analysis, Result
from afframe.model.sensing import Placement, Sensed
from afframe.model.truth import Truth

__all__ = [
    "KINDS",
    "Activations",
    "AfframeError",
    "AfframeWarning",
    "Analysis",
    "Anatomy",
    "Layout",
    "Opening",
    "Placement",
    "PluginError",
    "Protocol",
    "Recording",
    "Result",
    "Sensed",
    "Site",
    "Stimulus",
    "Substrate",
    "Surface",
    "Truth",
    "unknown_name",
]
