"""The window is driven by pointer and key events, in a child process under Xvfb."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import afframe
from afframe.workflows import viewer as module


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    from tests.report.support import small_study

    return small_study(tmp_path_factory.getbasetemp())


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="xvfb-run is not on the PATH")
def test_the_sliders_the_keys_and_a_click_work_under_xvfb(outcome):
    command = ["xvfb-run", "-a", "-s", "-screen 0 1280x1024x24", sys.executable, "-P", __file__, outcome.folder]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("VTK_DEF", "PYVISTA"))}
    child = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert (child.returncode, child.stdout.strip(), child.stderr) == (0, "driven", "")


def test_without_a_screen_it_points_to_the_report(outcome, monkeypatch):
    monkeypatch.setattr(module, "has_screen", lambda: False)
    with pytest.raises(afframe.AfframeError, match=r"report\.html"):
        afframe.view(outcome.folder)


def drive(folder):
    outcome = afframe.load(folder)
    assert module.has_screen()
    viewer = module.Viewer(outcome)
    plotter = viewer.plotter
    plotter.show(interactive_update=True, auto_close=False)
    events = plotter.iren.interactor

    def gesture(*places):
        for step, (x, y) in enumerate(places):
            events.SetEventInformation(round(x), round(y))
            events.MouseMoveEvent()
            if step == 0:
                events.LeftButtonPressEvent()
        events.LeftButtonReleaseEvent()

    def slide(name, value):
        shape = viewer.sliders[name].GetRepresentation()
        ends = shape.GetPoint1Coordinate(), shape.GetPoint2Coordinate()
        left, right = (np.multiply(end.GetValue()[:2], plotter.window_size) for end in ends)
        shares = np.array([shape.GetValue(), value]) / shape.GetMaximumValue()
        cap = np.array([22, 0])
        gesture(*(left + cap + (right - left - 2 * cap) * share for share in shares))

    def press(key):
        events.SetKeyEventInformation(0, 0, "\0", 0, key)
        events.KeyPressEvent()

    start = plotter.screenshot()
    slide("time", 600)
    assert 560 < viewer.time_ms < 640
    assert np.array_equal(viewer.mesh["values"], outcome.truth("focus").voltage_mv[round(viewer.time_ms / 4)])
    assert np.mean(plotter.screenshot() != start) > 0.02

    wanted = [layer.title for layer in viewer.layers].index("grid · half: Signal (mV)")
    slide("map", wanted)
    assert viewer.layer_place == wanted
    assert list(plotter.scalar_bars.keys()) == ["Signal (mV)"]

    recording = viewer.run.analysis.recording
    row = recording.channels.index("R02C03")
    renderer = plotter.renderers[0]
    renderer.SetWorldPoint(*recording.positions[row], 1)
    renderer.WorldToDisplay()
    x, y, _ = renderer.GetDisplayPoint()
    gesture((x + 40, y + 40))
    assert viewer.channel is None
    gesture((x, y))
    assert viewer.channel == "R02C03"
    assert any(np.array_equal(plot.y, recording.signals[row]) for plot in viewer.chart.plots())

    before = plotter.camera.direction
    gesture((100, 500), (160, 500))
    assert not np.allclose(plotter.camera.direction, before) and viewer.channel == "R02C03"

    for _ in viewer.layers[wanted:]:
        press("Down")
    assert viewer.layers[viewer.layer_place].title == "test-vest · sideways: Dominant frequency (Hz)"
    viewer.show_channel(viewer.run.analysis.recording.channels[0])
    slide("case", 1)
    assert viewer.case.name == outcome.cases[1]
    press("Prior")
    assert viewer.case.name == "focus"
    plotter.close()
    print("driven")


if __name__ == "__main__":
    drive(sys.argv[1])
