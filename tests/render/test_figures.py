import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import afframe
from afframe.render import map_figure, plot_map, studio, trace_figure
from afframe.render.maps import surface_map
from afframe.render.opengl import opengl_problem
from afframe.render.overlay import pins
from afframe.render.shell import Shell
from afframe.render.traces import strips_of
from afframe.render.views import STANDARD, Camera, View
from tests.render.support import ball, electrodes, hollow_ball, vest, where

needs_opengl = pytest.mark.skipif(bool(opengl_problem()), reason="there is no OpenGL")
BALL = Shell.of(ball(nsub=3))
YELLOW = (220, 200, 32)
FORMULA = r"$\frac{a$ <b>"

# A place on the patient's left that each view can see, and the half of the picture that it belongs in, as
# radiologists show it: the patient's left is on the right when seen from the front.
LEFT_SIDE = {
    "AP": ((1, -1, 0.5), "right", "top"),
    "PA": ((1, 1, 0.5), "left", "top"),
    "LAO": ((1, 0, 0.5), "right", "top"),
    "RAO": ((0.3, -1, 0.5), "right", "top"),
    "roof": ((1, 0.5, 1), "right", "top"),
    "inferior": ((1, -0.5, -1), "right", "top"),
    "left": ((1, -0.7, -0.5), "left", "bottom"),
}


def on_ball(direction):
    return 30 * np.array(direction) / np.linalg.norm(direction)


def halves(x, y):
    return "right" if x > 0.5 else "left", "bottom" if y > 0.5 else "top"


def spot(direction):
    place = on_ball(direction)
    return surface_map([1.0], electrodes([place]), BALL, limits=(0, 1), reach_mm=7, markers={"here": place})


def svg_texts(figure):
    import matplotlib

    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(buffer, format="svg")
    return [text.text for text in ElementTree.fromstring(buffer.getvalue()).iterfind(".//{*}text")]


def assert_nothing_is_clipped(figure):
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()


@pytest.fixture(params=[pytest.param("pyvista", marks=needs_opengl), "no OpenGL"])
def any_studio(request, monkeypatch, recwarn):
    if request.param == "no OpenGL":
        monkeypatch.setattr(studio, "opengl_problem", lambda: "none")
    with studio.Studio(120) as opened:
        yield opened


def test_the_patients_left_is_on_the_correct_side_of_each_view(any_studio):
    for name, (direction, *expected) in LEFT_SIDE.items():
        drawn, camera = spot(direction), Camera.framing(BALL.points, View.named(name))
        x, y = where(any_studio.picture(drawn, camera), YELLOW)
        marker, *labels = pins(drawn, camera)
        assert list(halves(x, y)) == expected, name
        assert (marker.x, marker.y, marker.hidden) == (pytest.approx(x, abs=0.03), pytest.approx(y, abs=0.03), False)
        if name != "left":
            assert halves(next(pin.x for pin in labels if pin.text in ("← L", "L →")), 0)[0] == expected[0]


def test_the_left_side_cannot_be_seen_from_the_right(any_studio):
    drawn, camera = spot((1, 0, 0)), Camera.framing(BALL.points, View.named("right"))
    assert where(any_studio.picture(drawn, camera), YELLOW) is None
    assert pins(drawn, camera)[0].hidden


@needs_opengl
def test_both_ways_of_drawing_agree():
    positions = ball(nsub=2).points
    drawn = surface_map(positions[:, 2], electrodes(positions), BALL)
    camera = Camera.framing(BALL.points, View.named("LAO"))
    with studio.Studio(120) as opened:
        pictures = [np.asarray(way(drawn, camera), float) for way in (opened._with_pyvista, opened._without_opengl)]
    assert np.abs(pictures[0] - pictures[1]).mean() < 3


@needs_opengl
@pytest.mark.parametrize("view", ["AP", "PA"])
def test_the_plotter_shows_the_same_side_and_only_the_names_in_sight(view, monkeypatch):
    monkeypatch.setattr("pyvista.OFF_SCREEN", True)
    direction, *expected = LEFT_SIDE[view]
    values = pd.Series([1.0], ["1"], name=FORMULA)
    plotter = plot_map(values, electrodes([on_ball(direction)]), hollow_ball(), view=view, limits=(0, 1), reach_mm=8)
    plotter.remove_scalar_bar()
    assert list(halves(*where(plotter.screenshot(window_size=(200, 200)), YELLOW))) == expected
    assert bool(plotter.actors["name MV"].GetVisibility()) == (view == "AP")
    plotter.close()


@pytest.mark.parametrize(
    ("place", "tick"), [((150, 0, 110), "left side"), ((0, -150, 110), "front"), ((0, 150, 110), "back")]
)
def test_the_unwrapped_torso_names_the_side_that_a_spot_is_on(place, tick):
    leads = vest()
    figure = map_figure(1.0 * (np.linalg.norm(leads - place, axis=1) < 30), electrodes(leads, "body"), limits=(0, 1))
    axes = figure.axes[0]
    x, y = where(axes.images[0].get_array(), (253, 231, 37))
    ticks = {label.get_text(): label.get_position()[0] / axes.get_xlim()[1] for label in axes.get_xticklabels()}
    assert x == pytest.approx(ticks[tick], abs=0.01)
    assert y == pytest.approx(0.125, abs=0.02)
    assert ticks["front"] < ticks["left side"]


def test_a_grid_is_drawn_in_its_rows_and_columns():
    layout = afframe.Layout("grid", {"1": (0, 0), "2": (0, 1), "3": (1, 1)})
    figure = map_figure([1.0, 2.0, 3.0], afframe.Recording(np.zeros((3, 5)), layout=layout))
    assert np.array_equal(figure.axes[0].images[0].get_array().filled(-1), [[1, 2], [-1, 3]])


@pytest.mark.parametrize("kind", ["surface", "array", "electrodes", "bars", "traces"])
def test_users_text_stays_text_and_nothing_is_clipped(kind, recwarn):
    layout = afframe.Layout("basket", {FORMULA: (0, 0), "B": (1, 1)}) if kind == "array" else None
    positions = None if kind == "bars" else [(0, -30, 0), (0, 30, 0)]
    recording = afframe.Recording(np.eye(2, 50), channels=[FORMULA, "B"], positions=positions, layout=layout)
    values = pd.Series([FORMULA, "other"], recording.channels, name=FORMULA)
    if kind == "traces":
        figure = trace_figure(recording, {FORMULA: [10]})
    elif kind == "surface":
        figure = map_figure(values, recording, hollow_ball(), views="AP", markers={FORMULA: (0, -30, 0)})
    else:
        figure = map_figure(values, recording)
    assert FORMULA in [text.strip() for text in svg_texts(figure)]
    assert_nothing_is_clipped(figure)


def test_a_notebook_can_show_a_figure():
    figure = map_figure([1.0], afframe.Recording([[0, 1]]))
    assert Image.open(io.BytesIO(figure._repr_png_())).format == "PNG"


def test_a_name_gives_way_to_a_marker():
    drawn = surface_map([1.0], electrodes([(0, -30, 0)]), hollow_ball(), markers={"true driver": (0, -30, 0)})
    placed = {pin.text: pin for pin in pins(drawn, Camera.framing(drawn.shell.points, View.named("AP")))}
    assert abs(placed["MV"].y - placed["true driver"].y) > 0.05


def test_a_mesh_in_an_unknown_frame_claims_no_side():
    drawn = surface_map([1.0], electrodes([(30, 0, 0)]), BALL.to_pyvista())
    assert [pin.text for pin in pins(drawn, Camera.framing(BALL.points, View.named("PA")))] == ["← +x", "PA", "−x →"]


def test_an_unknown_view_lists_the_known_ones():
    with pytest.raises(afframe.AfframeError, match=".*".join(sorted(STANDARD))):
        map_figure([1.0], electrodes([(30, 0, 0)]), BALL, views="side")


def test_traces_show_the_best_and_worst_channel_where_the_errors_are():
    recording = afframe.Recording(np.zeros((2, 10_000)), channels=["bad", "good"])
    truth = {"bad": [500, 7000, 7200], "good": [500, 7000]}
    found = afframe.Activations({"bad": [500, 7002, 7100], "good": [500, 7000]})
    (good, bad), (start_ms, end_ms) = strips_of(recording, found, afframe.score(found, truth))
    assert (good.note, bad.note) == ("best channel, F1 1.00", "worst channel, F1 0.67")
    assert start_ms < 7100 < 7200 < end_ms
    assert {kind: at.tolist() for kind, at in bad.marks.items()} == {"hit": [7002], "miss": [7200], "false": [7100]}


def test_a_long_trace_is_thinned_without_losing_a_spike():
    signal = np.zeros(200_001)
    signal[[12_345, 199_999]] = 3, -2
    (strip,), _ = strips_of(afframe.Recording(signal), afframe.Activations({}), span_ms=(0, 200_001))
    assert len(strip.times_ms) < 2100
    assert strip.times_ms[strip.values_mv != 0].tolist() == [12_345, 199_999]
