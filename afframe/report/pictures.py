"""The pictures in a report: views of maps, and each metric's own figures."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from afframe.analysis.steps import Screened, activations_for
from afframe.model import Analysis, PluginError
from afframe.plugin import Metric, Registry, running
from afframe.plugin.fingerprint import component_key, host_key
from afframe.render.maps import SurfaceMap
from afframe.render.overlay import pins
from afframe.render.studio import Studio
from afframe.render.views import Camera, View
from afframe.report.page import data_uri, optional, webp
from afframe.storage.cache import Entry, content_key
from afframe.storage.hdf import load_tree, save_tree
from afframe.storage.objects import activations_tree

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
            pictures = _cached_pictures(registry.create("metric", settings), analysis)
        yield from (Picture.of(title, picture) for title, picture in pictures.items())


def _cached_pictures(metric: Metric, analysis: Analysis) -> dict[str, bytes]:
    def draw() -> dict[str, np.ndarray]:
        figures = metric_figures(metric, analysis)
        return {title: np.frombuffer(figure_bytes(figure), np.uint8) for title, figure in figures.items()}

    if type(metric).figures is Metric.figures:
        return {}
    inputs = [vars(analysis.recording), activations_tree(analysis.activations), vars(analysis.results[metric.name])]
    code = host_key("render", "report", "signal", "fields")
    key = content_key(component_key(metric), code, matplotlib.__version__, repr(matplotlib.rcParams), *_leaves(inputs))
    stored = Entry("picture", key).get(
        draw, lambda path, tree: save_tree(path, "pictures", tree), lambda path: load_tree(path, "pictures")
    )
    return {title: picture.tobytes() for title, picture in stored.items()}


def _leaves(value: Any) -> Iterator[Any]:
    """Nested data as parts of a content key."""
    if isinstance(value, pd.DataFrame):
        value = [value.index.to_numpy(), *([name, column.to_numpy()] for name, column in value.items())]
    if isinstance(value, Mapping | list):
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _leaves(list(item) if isinstance(item, tuple) else item)
    elif isinstance(value, np.ndarray):
        yield value if value.dtype.kind in "biufc" else repr(value.tolist())
    else:
        yield repr(value)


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
