"""Prints the tables in docs/figures.md: reports opened in Chromium, and the memory of a 500-frame movie.

python tests/benchmarks/reports.py [DEMO [RESULTS ...]]    output folders; without any, it runs `demo` first
"""

import os
import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2]))

import afframe
from afframe.plugin import Registry
from afframe.render.encoders import write_frames
from afframe.render.movie import frames_of
from afframe.report import write_study_report
from tests.report.support import at_rest, chromium, drag, opened

MOVIE_FRAMES = 500


class Repeated(afframe.Outcome):
    """One case many times, each on an anatomy of its own, so that the page can share nothing between them."""

    def __init__(self, folder, copies=19):
        super().__init__(folder)
        (case,) = self._cases.values()
        self._cases = {str(number): case for number in range(copies)}
        self.scores = pd.concat([self.scores.assign(case=name) for name in self._cases])
        self.summaries = pd.concat([self.summaries.assign(case=name) for name in self._cases])
        self.provenance["study"] += ", repeated"

    def anatomy(self, case):
        anatomy = super().anatomy(case)
        return replace(anatomy, points=anatomy.points * (1 + np.array([0.001, 0, -0.001]) * int(case)))


def cpu_s():
    return time.process_time() + sum(os.times()[2:4])


def report_row(outcome, folder, browser):
    path, seconds = folder / "report.html", []
    os.environ["AFFRAME_CACHE"] = tempfile.mkdtemp(dir=folder)
    for _ in ("first", "again"):
        start_s = cpu_s()
        write_study_report(outcome, path, Registry())
        seconds.append(f"{cpu_s() - start_s:.1f}")
    messages, turned, excess_px = 0, [], 0
    for width in (1280, 400):
        with opened(browser, path, width) as (page, complaints):
            before = at_rest(page)
            drag(page, 80)
            turned.append(np.mean(at_rest(page) != before) > 0.1)
            page.evaluate("document.querySelectorAll('details').forEach((part) => { part.open = true; })")
            page.wait_for_function("() => [...document.querySelectorAll('canvas')].every((c) => c.dataset.drawn)")
            excess_px = max(excess_px, page.evaluate("document.documentElement.scrollWidth") - width)
            messages += len(complaints)
    size_mb = path.stat().st_size / 1e6
    return outcome.provenance["study"], len(outcome.cases), f"{size_mb:.1f}", *seconds, messages, all(turned), excess_px


def movie_row(outcome, folder):
    """A study stores 250 frames, so they are played twice."""
    case = outcome.cases[0]
    truth = outcome.truth(case)
    truth = replace(truth, voltage_mv=np.resize(truth.voltage_mv, (MOVIE_FRAMES, len(truth.nodes))))
    torso = next(r for source in outcome.sources(case) if (r := outcome.recording(case, source)).of_kind("body"))
    held_mb = []

    def watched(frames):
        for frame in frames:
            held_mb.append(int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6)
            yield frame

    start_s = cpu_s()
    write_frames(folder / "movie.gif", watched(frames_of(outcome.anatomy(case), truth, torso)))
    return len(held_mb), f"{held_mb[9]:.0f}", f"{max(held_mb[9:]):.0f}", f"{(cpu_s() - start_s) / len(held_mb):.2f}"


def print_table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|")
    print()


def main(folders):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        demo = afframe.load(folders[0]) if folders else afframe.run("demo", folder / "demo", report=False)
        outcomes = [demo, Repeated(demo.folder), *map(afframe.load, folders[1:])]
        print_table(
            ["Frames", "Memory at frame 10 (MB)", "Most after it (MB)", "CPU a frame (s)"],
            [movie_row(outcomes[0], folder)],
        )
        header = ["Study", "Cases", "Size (MB)", "CPU (s)", "CPU again (s)", "Messages and requests", "Turns"]
        with chromium() as browser:
            print_table([*header, "Overflow (px)"], [report_row(each, folder, browser) for each in outcomes])


if __name__ == "__main__":
    main(sys.argv[1:])
