import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import pyvista
from PIL import Image

import afframe
from afframe.render import movie, write_movie
from afframe.render.colours import Scale
from afframe.render.encoders import write_frames
from afframe.render.maps import SurfaceMap
from afframe.render.paraview import write_maps, write_series
from afframe.render.shell import Shell
from afframe.render.truth import TrueFrames
from tests.render.support import ball, hollow_ball, spinning

ANATOMY = hollow_ball()
COLOURS = [(255, 0, 0), (0, 0, 255), (0, 255, 0)]


def plain_frames():
    """One colour each, with all three in a bar at the edge."""
    for colour in COLOURS:
        pixels = np.full((21, 33, 3), colour, dtype=np.uint8)
        pixels[:, 27:] = np.repeat(COLOURS, 7, axis=0)[:, None]
        yield Image.fromarray(pixels)


def test_the_phase_of_a_circling_wave_is_its_angle():
    shell, truth = Shell.of(ANATOMY), spinning(ANATOMY, 250)
    truth.voltage_mv[:, 0] = -80
    phase_rad = TrueFrames(shell, truth).phase_rad(125)
    expected = 2 * np.pi * 5 * 0.5 - np.arctan2(shell.points[:, 2], shell.points[:, 0])
    assert np.isnan(phase_rad[0])
    assert np.abs(np.angle(np.exp(1j * (phase_rad - expected))))[1:].max() < 0.1


def test_atria_and_torso_repeat_with_the_wave(monkeypatch):
    monkeypatch.setattr(movie, "DOTS_PER_IN", 30)
    leads = ball(150, nsub=2).points
    signals = np.cos(2 * np.pi * 5 * np.arange(1000) / 500 - leads[:, :1] / 50)
    torso = afframe.Recording(signals, 500, "body", positions=leads)
    frames = np.array(list(islice(movie.frames_of(ANATOMY, spinning(ANATOMY, 150), torso), 60, 111, 25)), dtype=float)
    for rows in np.array_split(frames, 2, axis=1):
        for panel in np.array_split(rows, 3, axis=2):
            cycle_later, half_later = (np.abs(panel[later] - panel[0]).mean() for later in (2, 1))
            assert cycle_later < 0.1 * half_later


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_stays_flat_over_500_frames(tmp_path):
    """In a fresh process, where no memory that other tests have freed can hide growth."""
    script = """
import sys, pathlib
from afframe.render import encoders, movie
from tests.render.support import hollow_ball, spinning
movie.DOTS_PER_IN = 20
def watched(frames):
    for number, frame in enumerate(frames):
        if number in (20, 499):
            print(open("/proc/self/status").read().split("VmRSS:")[1].split()[0])
        yield frame
encoders.write_frames(pathlib.Path(sys.argv[1]), watched(movie.frames_of(hollow_ball(), spinning(hollow_ball(), 500))))
"""
    command = [sys.executable, "-c", script, tmp_path / "a.gif"]
    early_kb, late_kb = map(int, subprocess.check_output(command, cwd=Path(__file__).parents[2]).split())
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 500
        assert late_kb - early_kb < 0.2 * 480 * gif.width * gif.height / 1024  # a fifth of a byte a pixel


def test_a_gif_plays_back(tmp_path):
    write_frames(tmp_path / "a.gif", plain_frames())
    with Image.open(tmp_path / "a.gif") as gif:
        for number, colour in enumerate(COLOURS):
            gif.seek(number)
            assert (gif.convert("RGB").getpixel((5, 5)), gif.info["duration"]) == (colour, 40)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not on the PATH")
def test_an_mp4_of_an_odd_size_plays_back(tmp_path):
    write_frames(tmp_path / "a.mp4", plain_frames())
    command = ["ffmpeg", "-i", tmp_path / "a.mp4", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    played = np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout, np.uint8)
    assert np.abs(played.reshape(3, 22, 34, 3)[:, 5, 5] - np.array(COLOURS)).max() < 8


@pytest.mark.parametrize(("name", "message"), [("a.mp4", "needs the program ffmpeg"), ("a.avi", ".gif or .mp4")])
def test_a_movie_that_cannot_be_written_says_why(name, message, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(afframe.AfframeError, match=message):
        write_movie(tmp_path / name, ANATOMY, spinning(ANATOMY, 3))
    assert not list(tmp_path.iterdir())


def test_vtk_reads_a_series_back(tmp_path):
    shell = Shell.of(ANATOMY)
    write_series(tmp_path / "a.vtkhdf", shell, np.array([0.0, 4, 8]), {"v": lambda frame: frame * shell.points[:, 0]})
    reader = pyvista.get_reader(tmp_path / "a.vtkhdf").reader
    reader.UpdateTimeStep(8.0)
    mesh = pyvista.wrap(reader.GetOutputDataObject(0))
    assert (reader.GetNumberOfSteps(), reader.GetTimeValue()) == (3, 8)
    assert np.allclose(mesh["v"], 2 * mesh.points[:, 0], atol=1e-4)
    assert mesh.area == pytest.approx(4 * np.pi * 30**2, rel=0.01)


def test_vtk_reads_maps_back_whatever_their_names(tmp_path):
    shell = Shell.of(ANATOMY)
    classes = SurfaceMap(shell, 1.0 * (shell.points[:, 0] > 0), Scale("", -0.5, 1.5, classes=("right", "left")))
    write_maps(tmp_path / "a.vtp", {'<"µ">': classes})
    mesh = pyvista.read(tmp_path / "a.vtp")
    name = "%3C%22%B5%22%3E"
    assert set(mesh.field_data[f"{name} classes"][mesh[name].astype(int)][mesh.points[:, 0] > 0]) == {"left"}
