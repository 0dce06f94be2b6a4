"""The monodomain finite-element solver."""

from afframe.tissue.cells import pace_cell
from afframe.tissue.lead_field import LeadField
from afframe.tissue.simulation import Recorder, Solved, simulate

__all__ = ["LeadField", "Recorder", "Solved", "pace_cell", "simulate"]
