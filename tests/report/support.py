"""A small study with awkward names and parts that fail, run once; and a browser to open reports in."""

import base64
import io
import shutil
import sys
import warnings
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import afframe
from afframe_meshes.slab import Slab
from tests.render.support import ball

MARKUP = '=1+1</script><img src=x onerror="alert(1)">{{7*7}}$\\x{$'
FOCUS_MM = (6.0, 6.0, 0.0)


class SlabInTorso(afframe.AnatomyBuilder):
    name = "slab-in-torso"

    def build(self):
        return replace(Slab(length_mm=20, width_mm=20).build(), surroundings={"torso": ball(150, nsub=2)})


class Vest(afframe.Source):
    name = "test-vest"

    def place(self, anatomy, rng):
        leads = ball(150, nsub=1).points
        return afframe.Placement(lambda points: 1e3 / np.linalg.norm(leads[:, None] - points, axis=2), details=leads)

    def record(self, placement, sensed, rng):
        names = [MARKUP, *map(str, range(1, len(placement.details)))]
        signals = sensed.potentials_mv / np.abs(sensed.potentials_mv).max()
        return afframe.Recording(signals, sensed.fs, "body", names, placement.details)


class EveryOther(afframe.Detector):
    """Misses half of the beats."""

    name = "every-other"

    def detect(self, recording):
        return afframe.Activations({name: at[::2] for name, at in afframe.detect(recording, "steepest").items()})


class Crash(afframe.Detector):
    name = "crash"

    def detect(self, recording):
        raise RuntimeError(MARKUP)


class Sideways(afframe.Metric):
    """Calls each electrode's x its frequency, and the first electrode the driver."""

    name = "sideways"
    accepts = ("unipolar", "body")
    units: ClassVar = {"dominant_frequency_hz": "Hz"}

    def measure(self, recording, activations, results):
        channels = pd.DataFrame({"dominant_frequency_hz": recording.positions[:, 0]}, recording.channels)
        drivers = pd.DataFrame(recording.positions[:1], columns=["x_mm", "y_mm", "z_mm"])
        return afframe.Result(channels, tables={} if recording.of_kind("body") else {"drivers": drivers})

    def figures(self, recording, activations, result):
        if recording.of_kind("unipolar"):
            raise ValueError("no picture today")
        figure = Figure(figsize=(2, 1))
        figure.text(0, 0.5, recording.channels[0])
        return {"First lead": figure}


@afframe.hookimpl
def afframe_anatomies():
    return [SlabInTorso]


@afframe.hookimpl
def afframe_sources():
    return [Vest]


@afframe.hookimpl
def afframe_detectors():
    return [EveryOther, Crash]


@afframe.hookimpl
def afframe_metrics():
    return [Sideways]


PLUGINS = [sys.modules[__name__]]
STUDY = {
    "description": MARKUP,
    "duration_s": 1.4,
    "anatomy": {"use": "slab-in-torso"},
    "arrhythmias": [
        {"use": "focal", "label": "focus", "site": FOCUS_MM, "cycle_ms": 250},
        {"use": "paced", "label": MARKUP, "site": "far-corner", "cycle_ms": 400},
    ],
    "sources": [{"use": "grid", "rows": 4, "columns": 4, "pitch_mm": 3, "ventricles": False}, {"use": "test-vest"}],
    "analyses": [
        {"label": "sharp", "detector": "steepest"},
        {"label": "half", "detector": "every-other"},
        {"label": "crash", "detector": "crash"},
        {"label": "sideways", "metrics": ["sideways"]},
    ],
}


@cache
def small_study(session_folder):
    with warnings.catch_warnings(action="ignore", category=afframe.AfframeWarning):
        return afframe.run(STUDY, session_folder / "small-study", plugins=PLUGINS)


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        options = ["--no-sandbox", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=chromium_path(), args=options)


@contextmanager
def opened(browser, path, width=1280):
    """Yield the page, and a list of all that it should not do: messages, errors, dialogs and requests."""
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
    complaints = []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda item: complaints.append(str(item)))
    own = (path.as_uri(), "data:")
    page.on("request", lambda request: request.url.startswith(own) or complaints.append(request.url))
    page.goto(path.as_uri())
    yield page, complaints
    page.close()


def at_rest(page):
    """The pixels of the first rotatable view, once it has been drawn finely."""
    page.wait_for_selector("canvas[data-drawn='2']")
    uri = page.locator("canvas").first.evaluate("(canvas) => canvas.toDataURL()")
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))).convert("RGB"))


def drag(page, across_pixels):
    canvas = page.locator("canvas").first
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + across_pixels, y, steps=3)
    page.mouse.up()
