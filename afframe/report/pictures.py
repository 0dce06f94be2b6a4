"""The pictures in a report: views of maps, and each metric's own figures."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from afframe.analysis.steps import Screened, activations_for
from afframe.model import Analysis, PluginError
from afframe.plugin import Metric, Registry, running
from afframe.render.maps import SurfaceMap
from afframe.render.overlay import pins
from afframe.render.studio import Studio
from afframe.render.views import Camera, View
from afframe.report.page import data_uri, optional, webp

MAP_PIXELS = 420
SCREEN_DOTS_PER_IN, DOTS_PER_IN = 96, 130
MOST_FIGURE_PIXELS = 2400


@dataclass(frozen=True)
class Picture:
    """`width` is what it takes on a screen, in pixels."""

    title: str
    uri: str
    width: int

    @classmethod
    def of(cls, title: str, picture: bytes) -> "Picture":
        return cls(title, data_uri(picture), Image.open(io.BytesIO(picture)).width * SCREEN_DOTS_PER_IN // DOTS_PER_IN)


def map_views(studio: Studio, drawn: SurfaceMap, views: Sequence[View]) -> list[dict[str, Any]]:
    cameras = [Camera.framing(drawn.shell.points, view) for view in views]
    return [
        {"name": camera.view.name, "uri": data_uri(webp(studio.picture(drawn, camera))), "pins": pins(drawn, camera)}
        for camera in cameras
    ]


def figure_bytes(figure: Figure) -> bytes:
    figure.set_dpi(min(DOTS_PER_IN, MOST_FIGURE_PIXELS / max(figure.get_size_inches())))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return webp(Image.fromarray(np.asarray(canvas.buffer_rgba())))


def metric_pictures(analysis: Analysis, registry: Registry, problems: list[str]) -> Iterator[Picture]:
    """Drawn as they are asked for."""
    for settings in analysis.recipe.get("metrics", ()):
        pictures = {}
        with optional(f"The figures of the metric {settings['use']!r}", problems):
            figures = metric_figures(registry.create("metric", settings), analysis)
            pictures = {title: figure_bytes(figure) for title, figure in figures.items()}
        yield from (Picture.of(title, picture) for title, picture in pictures.items())


def metric_figures(metric: Metric, analysis: Analysis) -> dict[str, Figure]:
    """The metric gets the channels that it measured."""
    good = Screened(analysis.recording).good(metric.accepts)
    if good is None:
        return {}
    with running("metric", metric):
        figures = metric.figures(good, activations_for(good, analysis.activations), analysis.results[metric.name])
        if not isinstance(figures, dict) or not all(isinstance(figure, Figure) for figure in figures.values()):
            raise PluginError("`figures` must return a dict from title to matplotlib Figure.")
    formula_like = [channel for channel in analysis.recording.channels if "$" in channel]
    for figure in figures.values() if formula_like else ():
        for text in figure.findobj(Text):
            if any(channel in text.get_text() for channel in formula_like):
                text.set_parse_math(False)
    return {str(title): figure for title, figure in figures.items()}
