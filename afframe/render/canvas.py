"""What every matplotlib figure here shares."""

import io
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase

from afframe.render.colours import Scale

# Users' names and labels are never formulas.
AS_TEXT: dict[str, Any] = {"parse_math": False}


class Canvas(Figure):
    """A figure that pyplot does not keep alive, and that a notebook can show all the same."""

    def __init__(
        self, width_in: float, height_in: float, layout: Literal["constrained", "compressed"] = "constrained"
    ) -> None:
        super().__init__(figsize=(width_in, height_in), dpi=150, layout=layout)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def norm_of(scale: Scale) -> Normalize:
    return Normalize(scale.low, scale.high)


def add_colour_bar(figure: FigureBase, scale: Scale, axes: Axes | list[Axes] | np.ndarray, shrink: float = 0.8) -> None:
    bar = figure.colorbar(ScalarMappable(norm_of(scale), scale.colormap), ax=axes, shrink=shrink, pad=0.02, aspect=18)
    ticks = scale.ticks()
    bar.ax.set_yticks(list(ticks), [shortened(text, 18) for text in ticks.values()], fontsize=9, **AS_TEXT)
    bar.set_label(shortened(scale.label, 44), fontsize=10, **AS_TEXT)
