"""Movies of voltage and phase on the atria, beside the torso."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from scipy.signal import hilbert

from afframe.model import AfframeError, Anatomy, Recording, Truth
from afframe.render.canvas import Canvas, add_colour_bar
from afframe.render.colours import Scale
from afframe.render.encoders import check_movie_format, write_frames
from afframe.render.figures import add_pins
from afframe.render.maps import SurfaceMap, positions_of
from afframe.render.overlay import pins
from afframe.render.raster import Raster
from afframe.render.shell import Shell
from afframe.render.spreading import Spreader
from afframe.render.truth import PHASE, VOLTAGE, TrueFrames, true_markers
from afframe.render.views import Camera, View
from afframe.signal import band_pass

PANEL_IN, DOTS_PER_IN = 2.9, 100
# The band of Marques et al., which leaves the atrial waves and takes away drift and noise.
TORSO_BAND_HZ = (2, 20)


@dataclass(frozen=True, eq=False)
class Panel:
    """`at` gives a frame's value at each point of the shell: complex for a phase, so that it can be interpolated."""

    title: str
    still: SurfaceMap
    view: View
    at: Callable[[int], np.ndarray]


def write_movie(path: str | Path, anatomy: Anatomy, truth: Truth, torso: Recording | None = None) -> None:
    """Write the true voltage and its phase as a GIF or an MP4, at 25 frames a second. It needs no OpenGL.

    With a body-surface recording as `torso`, its potential and phase from 2 to 20 Hz stand beside the atria.
    """
    check_movie_format(Path(path).suffix)
    write_frames(Path(path), frames_of(anatomy, truth, torso))


def frames_of(anatomy: Anatomy, truth: Truth, torso: Recording | None = None) -> Iterator[Image.Image]:
    shell = Shell.of(anatomy)
    frames = TrueFrames(shell, truth)
    voltage, phase = (SurfaceMap(shell, frames.voltage_mv(0), s, markers=true_markers(truth)) for s in (VOLTAGE, PHASE))
    columns = [
        (
            Panel("Atria", voltage, view, frames.voltage_mv),
            Panel("", phase, view, lambda frame: np.exp(1j * frames.phase_rad(frame))),
        )
        for view in shell.views(voltage.focus_mm())
    ]
    if torso is not None:
        columns.append(_torso_panels(anatomy, torso, frames.times_ms))
    return _frames(columns, frames.times_ms)


def _torso_panels(anatomy: Anatomy, torso: Recording, times_ms: np.ndarray) -> tuple[Panel, Panel]:
    leads = [lead for lead in torso.of_kind("body") if lead not in torso.bad]
    if not leads:
        raise AfframeError("the recording given as `torso` has no good body-surface leads.")
    if torso.duration_ms < times_ms[-1]:
        raise AfframeError(f"the torso's recording must last as long as the movie, {times_ms[-1]:g} ms.")
    torso = torso.select(leads)
    shell = Shell.of(anatomy, body=True)
    spreader = Spreader.on(shell, positions_of(torso))
    samples = np.minimum(np.round(times_ms * torso.fs / 1000).astype(int), torso.signals.shape[1] - 1)
    analytic = hilbert(band_pass(torso.signals[:, : 2 * samples[-1] + 2], torso.fs, *TORSO_BAND_HZ))[:, samples]
    # The atrial waves must show, so the ventricles' much larger beats run off the scale.
    limit_mv = float(f"{np.median(np.percentile(np.abs(analytic), 90, axis=0)) or 1:.1g}")
    potential = Scale.fitting("torso_potential_mv", [analytic.real], limits=(-limit_mv, limit_mv), cmap="RdBu_r")
    blank, view = np.zeros(len(shell.points)), View.named("AP")
    return (
        Panel("Torso", SurfaceMap(shell, blank, potential), view, lambda frame: spreader.mean(analytic[:, frame].real)),
        Panel("", SurfaceMap(shell, blank, PHASE), view, lambda frame: spreader.mean(analytic[:, frame])),
    )


def _frames(columns: Sequence[tuple[Panel, Panel]], times_ms: np.ndarray) -> Iterator[Image.Image]:
    """The text is drawn once, on a clear sheet that is laid over each frame's surfaces."""
    figure = Canvas(PANEL_IN * len(columns) + 1.9, 2 * PANEL_IN + 0.7)
    figure.set_dpi(DOTS_PER_IN)
    figure.patch.set_alpha(0)
    grid = figure.subplots(2, len(columns), squeeze=False)
    panels = {grid[row, column]: pair[row] for column, pair in enumerate(columns) for row in (0, 1)}
    cameras = {axes: Camera.framing(panel.still.shell.points, panel.view) for axes, panel in panels.items()}
    for axes, panel in panels.items():
        axes.set(title=panel.title, aspect="equal")
        axes.set_axis_off()
        add_pins(axes, pins(panel.still, cameras[axes]))
    for row in grid:
        for axes, after in zip(row, [*row[1:], None], strict=True):
            if after is None or panels[after].still.shell is not panels[axes].still.shell:
                add_colour_bar(figure, panels[axes].still.scale, axes)
    clock = figure.suptitle(" ", x=0.02, ha="left")
    if columns[0][0].still.markers:
        figure.supxlabel("☆ true driver (faint on the far side)", fontsize=9)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    sheet = canvas.copy_from_bbox(figure.bbox)
    rasters = {axes: Raster.of(p.still.shell, cameras[axes], 2 * round(axes.bbox.width)) for axes, p in panels.items()}
    tables = {axes: panel.still.scale.table() for axes, panel in panels.items()}
    for number, time_ms in enumerate(times_ms):
        frame = Image.new("RGB", canvas.get_width_height(), "white")
        for axes, panel in panels.items():
            values = rasters[axes].shares @ panel.at(number).astype(np.complex64 if panel.still.scale.cyclic else "f4")
            levels = panel.still.scale.levels(np.angle(values) if panel.still.scale.cyclic else values)
            picture = Image.fromarray(rasters[axes].picture(tables[axes].take(levels, axis=0))).reduce(2)
            frame.paste(picture, (round(axes.bbox.x0), frame.height - round(axes.bbox.y1)))
        canvas.restore_region(sheet)
        clock.set_text(f"{time_ms:g} ms")
        figure.draw_artist(clock)
        text = Image.fromarray(np.asarray(canvas.buffer_rgba()))
        frame.paste(text, mask=text)
        yield frame
