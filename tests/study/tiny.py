"""A study that takes a moment, and a loose plugin to go with it."""

import os
import subprocess
import sys

import tomli_w

SITES = ["left-edge", "corner", "centre", "top-edge"]
PLUGIN = """
import os
import pathlib
import time

import numpy as np
from scipy.signal import find_peaks

import afframe


class Fall(afframe.Detector):
    name = "fall"
    shift_ms: float = 0
    log: str = ""
    pause_s: float = 0
    fault: str = ""

    def detect(self, recording):
        if self.log:
            with pathlib.Path(self.log).open("a") as file:
                print(os.getpid(), file=file)
        time.sleep(self.pause_s)
        if self.fault == "raise":
            raise RuntimeError("broken on purpose")
        if self.fault == "die" and len(pathlib.Path(self.log).read_text().split()) == 1:
            os._exit(1)
        falls = -np.gradient(recording.signals, axis=1)
        peaks = [find_peaks(fall, height=0.5 * fall.max(), distance=80)[0] for fall in falls]
        return afframe.Activations({c: p * 1.0 + self.shift_ms for c, p in zip(recording.channels, peaks)})


@afframe.hookimpl
def afframe_detectors():
    return [Fall]
"""


def study(cases=1, detector="steepest", **changes):
    paced = {"use": "paced", "cycle_ms": 250, "remodelling": 1}
    return {
        "duration_s": 1.1,
        "anatomy": {"use": "slab", "length_mm": 20, "width_mm": 16},
        "arrhythmias": [paced | {"site": site, "label": site} for site in SITES[:cases]],
        "sources": [{"use": "grid", "rows": 3, "columns": 3, "ventricles": False}],
        "analyses": [{"label": "mine", "detector": detector, "metrics": ["cycle-length"]}],
    } | changes


def written(folder, table):
    (folder / "fall.py").write_text(PLUGIN)
    (folder / "tiny.toml").write_text(tomli_w.dumps(table))
    return folder / "tiny.toml"


def start(folder, out, cache):
    command = [sys.executable, "-m", "afframe", "run", "tiny.toml", "--plugin", "fall.py", "--no-report", "-o", out]
    environment = os.environ | {"AFFRAME_CACHE": str(cache), "NUMBA_NUM_THREADS": "1"}
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
