"""The interactive window: a study's maps in 3D, with time, and the trace of the electrode that is clicked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

from afframe.model import AfframeError, unknown_name
from afframe.render import scene
from afframe.render.colours import Scale
from afframe.render.maps import SurfaceMap, on_body, positions_of
from afframe.render.opengl import has_screen, opengl_problem
from afframe.render.overlay import ESTIMATE_COLOUR
from afframe.render.traces import MARKS, WINDOW_MS, strips_of
from afframe.render.truth import PHASE, VOLTAGE, TrueFrames, true_markers
from afframe.render.views import STANDARD, Camera, View
from afframe.report.atlas import Case, Run
from afframe.study.outcome import Outcome

CLICK_PIXELS, DRAG_PIXELS = 14, 4
HELP = (
    "Drag: turn.  Scroll: zoom.  Click an electrode: its trace.  Q: quit.\n"
    "Left, right: time.  Up, down: map.  Page up, down: case.  F1 to F8: " + ", ".join(STANDARD) + "."
)
CHART_MARKERS = {"o": "o", "v": "d", "x": "x"}


def view(results: str | Path | Outcome, case: str | None = None) -> None:
    """Open a study's results in a window, and return when it is closed."""
    outcome = results if isinstance(results, Outcome) else Outcome(results)
    if not outcome.cases:
        raise AfframeError(f"{outcome.folder} holds no simulated case to show.")
    if case is not None and case not in outcome.cases:
        raise AfframeError(unknown_name("case", case, outcome.cases))
    if not has_screen():
        cause = opengl_problem() or "There is no screen here to open a window on."
        raise AfframeError(f"{cause} The study's report.html has a rotatable view that needs only a browser.")
    Viewer(outcome, case).plotter.show(title="afframe")


@dataclass(frozen=True, eq=False)
class Layer:
    """A map at any time up to `end_ms`. `run` is None for the truth."""

    title: str
    run: Run | None
    at: Callable[[float], SurfaceMap]
    end_ms: float


class Viewer:
    """Three sliders choose the case, the map and the time."""

    def __init__(self, outcome: Outcome, case: str | None = None) -> None:
        self.outcome = outcome
        self.time_ms = 0.0
        self.channel: str | None = None
        self.run: Run | None = None
        self.plotter = scene.new_plotter(window_size=(1100, 900))
        self.chart = pyvista.Chart2D(size=(1, 0.21), loc=(0, 0.045), x_label="Time (ms)", y_label="mV")
        self.chart.background_color = self.chart.border_color = "white"
        self.plotter.add_chart(self.chart)
        self.plotter.add_text(HELP, position=(10, 4), font_size=6, color="#57606a", render=False)
        self.sliders = {
            "case": self._slider(0.03, 0.27, lambda at: self.show_case(round(at)), live=False),
            "map": self._slider(0.32, 0.72, lambda at: self.show_layer(round(at))),
            "time": self._slider(0.77, 0.97, self.show_time),
        }
        self._shell: Any = None
        self._pressed_at = (0, 0)
        self._listen()
        self.show_case(outcome.cases.index(case) if case else 0)

    def show_case(self, place: int) -> None:
        self.case_place = place = int(np.clip(place, 0, len(self.outcome.cases) - 1))
        self.case = Case(self.outcome, self.outcome.cases[place])
        self.layers = _layers(self.case)
        self.channel, self.run = None, next((layer.run for layer in self.layers if layer.run), None)
        self._set("case", place, len(self.outcome.cases) - 1, f"Case: {self.case.name}"[:32])
        self.sliders["case"].SetProcessEvents(len(self.outcome.cases) > 1)
        self.show_layer(0)

    def show_layer(self, place: int) -> None:
        self.layer_place = place = int(np.clip(place, 0, len(self.layers) - 1))
        layer = self.layers[place]
        if layer.run not in (None, self.run):
            self.channel, self.run = None, layer.run
        drawn = layer.at(min(self.time_ms, layer.end_ms))
        self._electrodes_mm = self._electrodes_on(drawn)
        for title in list(self.plotter.scalar_bars.keys()):
            self.plotter.remove_scalar_bar(title, render=False)
        known = np.isfinite(self._electrodes_mm[:, 0])
        self.mesh = scene.add_map(
            self.plotter, replace(drawn, electrodes_mm=self._electrodes_mm[known]), bar_height=0.295
        )
        scene.add_annotations(self.plotter, drawn)
        if drawn.shell is not self._shell:
            self._shell = drawn.shell
            self.look(drawn.shell.views(drawn.focus_mm())[0].name)
        self._set("map", place, len(self.layers) - 1, layer.title[:64])
        self.show_channel(self.channel)

    def show_time(self, time_ms: float) -> None:
        layer = self.layers[self.layer_place]
        self.time_ms = float(np.clip(round(time_ms), 0, layer.end_ms))
        drawn = layer.at(self.time_ms)
        self.mesh["values"] = drawn.scale.wrapped(drawn.values)
        self._set("time", self.time_ms, layer.end_ms, f"Time: {self.time_ms:.0f} ms")
        self._draw_trace()
        self.plotter.render()

    def show_channel(self, channel: str | None) -> None:
        self.channel, self._score = channel, None
        self.plotter.remove_actor("picked", render=False)
        if channel is not None and self.run is not None:
            self._score = self.outcome.score(self.case.name, self.run.source, self.run.label)
            place_mm = self._electrodes_mm[self.run.analysis.recording.channels.index(channel)]
            if np.isfinite(place_mm).all():
                ball = pyvista.Sphere(radius=0.008 * self._shell.size_mm, center=place_mm)
                self.plotter.add_mesh(ball, color=ESTIMATE_COLOUR, name="picked", reset_camera=False, render=False)
        self.show_time(self.time_ms)

    def look(self, name: str) -> None:
        scene.aim(self.plotter, Camera.framing(self._shell.points, View.named(name)), room=1.7)
        self.plotter.render()

    def electrode_pixels(self) -> np.ndarray:
        """Each channel's place in the window, from its lower left corner; NaN where it cannot be seen."""
        camera, size = self.plotter.camera, np.array(self.plotter.window_size)
        seen_from = View.along(camera.direction, camera.up)
        flat_mm = (self._electrodes_mm - camera.focal_point) @ seen_from.axes[:2].T
        pixels = size / 2 + flat_mm * size[1] / (2 * camera.parallel_scale)
        return np.where(self._shell.hides(self._electrodes_mm, seen_from)[:, None], np.nan, pixels)

    def _electrodes_on(self, drawn: SurfaceMap) -> np.ndarray:
        """A map of the truth keeps the electrodes of the last run shown, so that they can be clicked."""
        if self.run is None:
            return np.empty((0, 3))
        recording = self.run.analysis.recording
        body = on_body(recording, np.zeros(len(recording.channels)))
        if drawn.shell is not self.case.atlas.shell(body):
            return np.full((len(recording.channels), 3), np.nan)
        return self.case.atlas.spreader(recording, body).electrodes_mm

    def _draw_trace(self) -> None:
        self.chart.clear()
        self.chart.title = "Click an electrode to see its trace"
        if self.run is None or self.channel is None:
            self.chart.line([0, WINDOW_MS], [-1, 1], color=(0, 0, 0, 0))
            return
        analysis = self.run.analysis
        last_ms = max(analysis.recording.duration_ms - WINDOW_MS, 0)
        start_ms = min(self.time_ms // WINDOW_MS * WINDOW_MS, last_ms)
        span_ms = start_ms, min(start_ms + WINDOW_MS, analysis.recording.duration_ms)
        (strip,), _ = strips_of(analysis.recording, analysis.activations, self._score, [self.channel], span_ms)
        values_mv = np.nan_to_num(strip.values_mv)
        self.chart.title = scene.plain(f"{self.run.title}, {self.channel} {strip.note}")
        self.chart.line(strip.times_ms, values_mv, color="#222222")
        self.chart.line([self.time_ms] * 2, [values_mv.min(), values_mv.max()], color=ESTIMATE_COLOUR, width=2)
        for kind, times_ms in strip.marks.items():
            name, marker, colour = MARKS[kind]
            if len(times_ms):
                self.chart.scatter(
                    times_ms, strip.height_at(times_ms), color=colour, size=9, style=CHART_MARKERS[marker], label=name
                )
        self.chart.x_range = span_ms[0], span_ms[1] + 0.12 * WINDOW_MS

    def _slider(self, left: float, right: float, moved: Callable[[float], None], live: bool = True) -> Any:
        """One that is not `live` acts when it is let go."""
        widget = self.plotter.add_slider_widget(
            None, (0, 1), pointa=(left, 0.97), pointb=(right, 0.97), style="modern", color="black", title_height=0.02
        )
        widget.SetAnimationModeToJump()
        shape = widget.GetRepresentation()
        shape.ShowSliderLabelOff()
        shape.SetSliderWidth(0.025)
        shape.SetTubeWidth(0.008)
        shape.GetTitleProperty().BoldOff()
        widget.AddObserver("InteractionEvent" if live else "EndInteractionEvent", lambda *_: moved(shape.GetValue()))
        return widget

    def _set(self, slider: str, value: float, most: float, title: str) -> None:
        shape = self.sliders[slider].GetRepresentation()
        shape.SetMaximumValue(max(most, 1))
        shape.SetValue(value)
        shape.SetTitleText(scene.plain(title))

    def _listen(self) -> None:
        keys: dict[str, Callable[[], None]] = {
            "Left": lambda: self.show_time(self.time_ms - self.case.truth.frame_ms),
            "Right": lambda: self.show_time(self.time_ms + self.case.truth.frame_ms),
            "Up": lambda: self.show_layer(self.layer_place - 1),
            "Down": lambda: self.show_layer(self.layer_place + 1),
            "Prior": lambda: self.show_case(self.case_place - 1),
            "Next": lambda: self.show_case(self.case_place + 1),
        }
        keys |= {f"F{number}": partial(self.look, name) for number, name in enumerate(STANDARD, 1)}
        for key, action in keys.items():
            self.plotter.clear_events_for_key(key)
            self.plotter.add_key_event(key, action)
        self.plotter.iren.add_observer("LeftButtonPressEvent", self._pressed)
        self.plotter.iren.add_observer("LeftButtonReleaseEvent", self._released)

    def _pressed(self, *_: object) -> None:
        self._pressed_at = self.plotter.iren.get_event_position()

    def _released(self, *_: object) -> None:
        place = np.array(self.plotter.iren.get_event_position())
        if self.run is not None and np.linalg.norm(place - self._pressed_at) <= DRAG_PIXELS:
            distances = np.nan_to_num(np.linalg.norm(self.electrode_pixels() - place, axis=1), nan=np.inf)
            if distances.min() <= CLICK_PIXELS:
                self.show_channel(self.run.analysis.recording.channels[distances.argmin()])


def _layers(case: Case) -> list[Layer]:
    """The true voltage and phase, the truth's maps, then each run's signals and maps."""
    truth, shell = case.truth, case.atlas.shell()
    frames = TrueFrames(shell, truth)
    end_ms = frames.times_ms[-1]

    def true_layer(scale: Scale, values: Callable[[int], np.ndarray]) -> Layer:
        def at(time_ms: float) -> SurfaceMap:
            return SurfaceMap(shell, values(round(time_ms / truth.frame_ms)), scale, markers=true_markers(truth))

        return Layer(f"Truth: {scale.label}", None, at, end_ms)

    layers = [true_layer(VOLTAGE, frames.voltage_mv), true_layer(PHASE, frames.phase_rad)]
    for run in [None, *case.runs]:
        if run is not None and np.isfinite(positions_of(run.analysis.recording)).any():
            layers.append(_signal_layer(case, run))
        for entry in case.maps:
            if entry.run is run:
                last_ms = run.analysis.recording.duration_ms if run else end_ms
                layers.append(Layer(f"{entry.origin}: {entry.drawn.scale.label}", run, _always(entry.drawn), last_ms))
    return layers


def _always(drawn: SurfaceMap) -> Callable[[float], SurfaceMap]:
    return lambda _: drawn


def _signal_layer(case: Case, run: Run) -> Layer:
    recording = run.analysis.recording
    good = np.isfinite(positions_of(recording)[:, 0]) & ~np.isin(recording.channels, list(recording.bad))
    kinds = np.array(recording.kinds)
    good &= kinds == max(recording.kinds, key=lambda kind: good[kinds == kind].sum())
    limit_mv = float(f"{np.percentile(np.abs(recording.signals[good, ::7]), 99) if good.any() else 0:.1g}") or 1
    scale = Scale("Signal (mV)", -limit_mv, limit_mv, "RdBu_r", beyond=(True, True))

    def at(time_ms: float) -> SurfaceMap:
        sample = min(round(time_ms * recording.fs / 1000), recording.signals.shape[1] - 1)
        drawn = case.atlas.map_of(np.where(good, recording.signals[:, sample], np.nan), scale, recording)
        return case.atlas.marked(drawn, true_markers(case.truth))

    return Layer(f"{run.title}: {scale.label}", run, at, recording.duration_ms)
