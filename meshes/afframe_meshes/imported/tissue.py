"""A meshed wall that has no names yet."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Tissue:
    """`endocardia` and `epicardia` hold triangles for each chamber. `footing` is each node's endocardial node.

    A tissue that is not `hollow` is a patch of wall, which encloses no chamber.
    """

    points: np.ndarray
    tetrahedra: np.ndarray
    depth: np.ndarray
    footing: np.ndarray
    endocardia: list[np.ndarray]
    epicardia: list[np.ndarray]
    hollow: bool


def place_text(position_mm: np.ndarray) -> str:
    return "({:.0f}, {:.0f}, {:.0f}) mm".format(*position_mm)
