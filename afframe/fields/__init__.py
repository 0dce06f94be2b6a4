"""Electric fields in the body: volume conductors, the regularised inverse, and the torso's flat map.

Lengths are in mm, conductivities in S/m, currents in µA and potentials in mV.
"""

from afframe.fields.conductor import VolumeConductor, insulated_transfer, unbounded_transfer
from afframe.fields.inverse import regularised_inverse
from afframe.fields.unwrapping import Unwrapping, unwrap

__all__ = [
    "Unwrapping",
    "VolumeConductor",
    "insulated_transfer",
    "regularised_inverse",
    "unbounded_transfer",
    "unwrap",
]
