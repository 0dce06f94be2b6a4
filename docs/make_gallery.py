"""Draws docs/images/demo.png, docs/images/gallery/ and docs/gallery.md from the demo's output.

Run `afframe demo -o results/demo`, then `python docs/make_gallery.py results/demo`.
"""

import io
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pyvista
from matplotlib.figure import Figure
from PIL import Image

import afframe
from afframe.plugin import Registry
from afframe.render import figures, map_figure, trace_figure
from afframe.render.canvas import Canvas
from afframe.render.figures import add_key, draw_panels
from afframe.render.maps import SurfaceMap
from afframe.render.movie import frames_of
from afframe.render.truth import VOLTAGE, TrueFrames, true_markers
from afframe.report.atlas import Case, Entry
from afframe.report.pictures import metric_figures
from afframe.workflows.export import slug
from afframe.workflows.viewer import Viewer

DOCS = Path(__file__).parent
FRAME = 50
DEVICES = {"grid": "Contact grid", "basket": "Basket", "ensite": "Non-contact array", "bspm": "Body surface"}
PAPERS = {
    ("basket", "ravelli"): "Rate and wave similarity on the basket",
    ("grid", "zeemering"): "Fibrillation waves under the grid",
    ("basket", "valinoti"): "Phase detectors on the basket",
    ("ensite", "vanheusden"): "Frequency and causal influence on virtual electrograms",
    ("bspm", "marques"): "Frequency and phase on the torso",
}
# Drawn on the anatomy, beside the metric's own figures.
MAPS = {
    "ravelli": {"site_class": "Driver, substrate and passive sites"},
    "valinoti": {"phase_rad": "Phase on the atrium"},
    "vanheusden": {
        "highest_frequency_share": "Highest-frequency area on the left atrium",
        "high_influence_share": "High-influence area on the left atrium",
    },
}
INTRODUCTION = """# Gallery

Every picture here comes from one run of `afframe demo`. [Figures](figures.md) says how to draw them for your own
study or recording. To make this page again:

    afframe demo -o results/demo
    python docs/make_gallery.py results/demo

## The truth beside each modality

![The simulated voltage, and the true rate beside what each of four mapping systems finds](images/demo.png)
"""


def leading_picture(case: Case) -> Figure:
    """The voltage, then the true rate and one map a device: the one that also looks for the driver, if any does."""
    truth, *seen = rates = case.rates(most=20)
    best: dict[str, Entry] = {e.run.source: e for e in sorted(seen, key=lambda entry: bool(entry.note)) if e.run}
    view = case.views_of(truth, rates)[0]
    panels = [(f"Truth\n{truth.note}", truth.drawn, view)]
    for source, device in DEVICES.items():
        entry = best[source]
        on_atria = entry.drawn.shell is truth.drawn.shell
        panels += [
            (f"{device}\n{entry.note or entry.name}", entry.drawn, each)
            for each in ([view] if on_atria else entry.drawn.shell.views())
        ]
    shell = case.atlas.shell()
    voltage = SurfaceMap(
        shell, TrueFrames(shell, case.truth).voltage_mv(FRAME), VOLTAGE, markers=true_markers(case.truth)
    )
    figure = Canvas(13.6, 6.4)
    left, right = figure.subfigures(1, 2, width_ratios=(5, 8.6))
    key = draw_panels(left, [("Simulated atria", voltage, view)], columns=1, bar_share=0.55)
    left.axes[0].title.set_fontsize(13)
    key |= draw_panels(right, panels, columns=3)
    add_key(figure, key, columns=6)
    return figure


def general_pictures(outcome: afframe.Outcome, case: Case) -> Iterator[tuple[str, Figure | Image.Image]]:
    runs = {(run.source, run.label): run.analysis for run in case.runs}
    basket, vest = runs["basket", "ravelli"], runs["bspm", "marques"]
    yield (
        "A map in the standard views",
        map_figure(
            basket.results["wave-similarity"].channels["similarity"],
            basket.recording,
            case.atlas.surface,
            views=("AP", "PA", "LAO", "RAO", "roof", "left"),
            markers={"true driver": case.truth.driver_position_mm},
        ),
    )
    frequencies = vest.results["torso-frequency"].channels["dominant_frequency_hz"]
    yield "A map on the unwrapped torso", map_figure(frequencies, vest.recording)
    score = outcome.score(case.name, "basket", "ravelli")
    yield "Traces with hits and misses", trace_figure(basket.recording, basket.activations, score)
    frames = frames_of(case.atlas.surface, case.truth, vest.recording)
    yield "One frame of the movie", next(islice(frames, FRAME, None))
    pyvista.OFF_SCREEN = True
    viewer = Viewer(outcome)
    viewer.show_channel(viewer.case.runs[0].analysis.recording.channels[0])
    viewer.show_time(FRAME * case.truth.frame_ms)
    yield "The viewer", Image.fromarray(viewer.plotter.screenshot())


def paper_pictures(case: Case, analysis: afframe.Analysis, recipe: str) -> Iterator[tuple[str, Figure]]:
    registry = Registry()
    for settings in analysis.recipe["metrics"]:
        yield from metric_figures(registry.create("metric", settings), analysis).items()
    columns = {name: column for result in analysis.results.values() for name, column in result.channels.items()}
    markers = {"true driver": case.truth.driver_position_mm}
    for name, title in MAPS.get(recipe, {}).items():
        yield title, map_figure(columns[name], analysis.recording, case.atlas.surface, markers=markers)


def save(picture: Figure | Image.Image, path: Path) -> None:
    """Line drawings get 256 colours, to keep the repository small; shaded surfaces need more."""
    if isinstance(picture, Figure):
        picture.savefig(buffer := io.BytesIO(), format="png", dpi=90)
        picture = Image.open(buffer)
    picture = picture.convert("RGB")
    (picture.quantize(256, Image.Quantize.MAXCOVERAGE) if picture.getcolors(4000) else picture).save(
        path, optimize=True
    )


def main(results: str) -> None:
    figures.PANEL_PIXELS = 440
    outcome = afframe.load(results)
    case = Case(outcome, outcome.cases[0])
    folder = DOCS / "images/gallery"
    folder.mkdir(parents=True, exist_ok=True)
    leading_picture(case).savefig(DOCS / "images/demo.png", dpi=110, pil_kwargs={"optimize": True})
    sections = [("Maps, traces, movies and the viewer", "", general_pictures(outcome, case))]
    for (source, recipe), heading in PAPERS.items():
        pictures = paper_pictures(case, outcome.analysis(case.name, source, recipe), recipe)
        sections.append((f"`{recipe}`: {heading[0].lower()}{heading[1:]}", recipe, pictures))
    parts, names = [INTRODUCTION], set()
    for heading, prefix, pictures in sections:
        parts.append(f"## {heading}\n")
        for title, picture in pictures:
            names.add(name := f"{slug(f'{prefix} {title}')}.png")
            save(picture, folder / name)
            parts.append(f"**{title}**\n\n![{title}](images/gallery/{name})\n")
    for stale in (path for path in folder.glob("*.png") if path.name not in names):
        stale.unlink()
    (DOCS / "gallery.md").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "results/demo")
