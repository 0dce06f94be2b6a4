"""Figures, movies and ParaView files from an output folder."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from afframe.model import AfframeError, Analysis, Recording, unknown_name
from afframe.plugin import Plugins, Registry
from afframe.render.encoders import check_movie_format
from afframe.render.figures import panel_figure
from afframe.render.flat import flat_figure
from afframe.render.maps import SurfaceMap, on_body, positions_of
from afframe.render.movie import write_movie
from afframe.render.paraview import write_maps, write_series
from afframe.render.spreading import Spreader
from afframe.render.traces import trace_figure
from afframe.render.truth import TrueFrames
from afframe.report.atlas import Case, columns_of
from afframe.report.exhibits import make_exhibits
from afframe.report.page import optional, slug
from afframe.report.pictures import metric_figures
from afframe.scoring.matching import Score
from afframe.storage.files import file_name
from afframe.storage.objects import load_analysis
from afframe.study.folder import OutputFolder
from afframe.study.outcome import INDEX_FILE, Outcome

FIGURE_FORMATS = ("png", "svg", "pdf")
MOVIE_FORMATS = ("gif", "mp4")
FORMATS = (*FIGURE_FORMATS, *MOVIE_FORMATS, "vtk")
DOTS_PER_IN = 300
MOST_PANELS = 10
# Text stays text that an editor can change, and the same figure gives the same file.
VECTOR_STYLE = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "afframe"}
UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}

# A file's name and what writes it; a figure's folders and name.
Files = Iterator[tuple[Path, Callable[[Path], None]]]
Figures = Iterator[tuple[tuple[str, ...], Figure]]


def export(
    results: str | Path | Outcome,
    out: str | Path | None = None,
    *,
    formats: str | Iterable[str] = "png",
    cases: str | Iterable[str] | None = None,
    plugins: Plugins = (),
    progress: Callable[[str, float], None] | None = None,
) -> list[Path]:
    """Write the pictures of a study, or of the folder of `afframe analyze`, and return the files.

    `out` is by default "export" in the results' folder; earlier exports to it stay. `formats` are png, svg and pdf for
    figures, and for a study also gif and mp4 for the movie and vtk for ParaView. A metric's figure that cannot be
    drawn is a warning.
    """
    wanted = _checked("format", formats, FORMATS)
    for kind in set(wanted) & set(MOVIE_FORMATS):
        check_movie_format(f".{kind}")
    source = results.folder if isinstance(results, Outcome) else Path(results)
    registry = Registry(plugins)
    if (source / INDEX_FILE).is_file() or (source / "cases").is_dir() or not _saved_analyses(source):
        outcome = results if isinstance(results, Outcome) else Outcome(source)
        names = outcome.cases if cases is None else _checked("case", cases, outcome.cases)
        parts = {Path(file_name(name)): _case_files(outcome, name, wanted, registry) for name in names}
        if cases is None:
            parts[Path()] = figure_files(_exhibit_figures(outcome, registry), wanted)
    elif cases is not None or set(wanted) - set(FIGURE_FORMATS):
        raise AfframeError(f"{source} holds analyses of recordings, which have figures but no cases, movies or meshes.")
    else:
        parts = {
            path.parent.relative_to(source): figure_files(_recording_figures(path, registry), wanted)
            for path in _saved_analyses(source)
        }
    written = []
    with OutputFolder(source / "export" if out is None else out, "export") as folder:
        folder.keep_earlier()
        for done, (place, files) in enumerate(parts.items(), 1):
            for file, write in files:
                with folder.writing(place / file) as temporary:
                    write(temporary)
                written.append(folder.path / place / file)
            if progress:
                progress("Exporting", done / len(parts))
    return written


def comparison_figure(case: Case) -> Figure:
    """The true rate beside each run's, on one scale: a column each, with two opposite views."""
    rates = case.rates(MOST_PANELS)
    views = [case.views_of(entry, rates) for entry in rates]
    columns = -(-len(rates) // -(-len(rates) // 5))
    panels = []
    for start in range(0, len(rates), columns):
        for row in range(max(map(len, views))):
            for entry, own in zip(rates[start : start + columns], views[start:], strict=False):
                title = "" if row else f"{entry.origin}\n{entry.name}\n{entry.note}"
                panels.append((title, entry.drawn, own[row]) if row < len(own) else None)
            panels += [None] * (-len(panels) % columns)
    return panel_figure(panels, columns)


def _checked(what: str, given: str | Iterable[str], known: tuple[str, ...]) -> tuple[str, ...]:
    names = tuple(dict.fromkeys([given] if isinstance(given, str) else given))
    for name in names or ("",):
        if name not in known:
            raise AfframeError(unknown_name(what, name, known))
    return names


def _saved_analyses(folder: Path) -> list[Path]:
    """Only in a folder that afframe wrote: a working folder may hold many unrelated analyses."""
    ours = (folder / "summary.csv").exists() or any(
        (above / "outcome.h5").exists() for above in folder.resolve().parents
    )
    return sorted(
        path for inside in ("", "*/", "*/*/")[: 3 if ours else 1] for path in folder.glob(f"{inside}analysis.h5")
    )


def figure_files(figures: Figures, formats: tuple[str, ...]) -> Files:
    if kinds := [kind for kind in formats if kind in FIGURE_FORMATS]:
        for parts, figure in figures:
            for kind in kinds:
                yield Path(*map(file_name, parts[:-1]), f"{file_name(parts[-1])}.{kind}"), _saver(figure, kind)


def _case_files(outcome: Outcome, name: str, formats: tuple[str, ...], registry: Registry) -> Files:
    case = Case(outcome, name)
    torso = _torso(outcome, case)
    yield from figure_files(_case_figures(outcome, case, registry), formats)
    for kind in formats:
        if kind in MOVIE_FORMATS:
            yield Path(f"movie.{kind}"), lambda path: write_movie(path, case.atlas.surface, case.truth, torso)
    if "vtk" in formats:
        yield from _paraview_files(case, torso)


def _saver(figure: Figure, kind: str) -> Callable[[Path], None]:
    def save(path: Path) -> None:
        with rc_context(VECTOR_STYLE):  # type: ignore[arg-type]
            figure.savefig(path, format=kind, dpi=DOTS_PER_IN, metadata=UNDATED[kind])

    return save


def _torso(outcome: Outcome, case: Case) -> Recording | None:
    """The first body-surface recording as it was analysed, so without the ventricles where a filter removed them."""
    recordings = [run.analysis.recording for run in case.runs if run.analysis.recording.of_kind("body")]
    recordings = recordings or [outcome.recording(case.name, source) for source in outcome.sources(case.name)]
    usable = (r for r in recordings if set(r.of_kind("body")) - set(r.bad) and r.positions is not None)
    return next(usable, None) if "torso" in case.atlas.surface.surroundings else None


def _case_figures(outcome: Outcome, case: Case, registry: Registry) -> Figures:
    yield ("comparison",), comparison_figure(case)
    for entry in case.maps:
        place = (entry.run.source, entry.run.label) if entry.run else ("truth",)
        views = entry.drawn.shell.views(entry.drawn.focus_mm())
        yield (*place, entry.name), panel_figure([("", entry.drawn, view) for view in views], len(views))
    for run in case.runs:
        score = outcome.score(case.name, run.source, run.label)
        for name, figure in _analysis_figures(run.analysis, score, registry):
            yield (run.source, run.label, name), figure


def _exhibit_figures(outcome: Outcome, registry: Registry) -> Figures:
    for made in make_exhibits(outcome, registry, with_figures=True):
        yield from made.placed_figures()


def _recording_figures(path: Path, registry: Registry) -> Figures:
    analysis = load_analysis(path)
    yield from (((name,), figure) for name, figure in _analysis_figures(analysis, None, registry))
    for name, values, scale in columns_of(analysis):
        if not on_body(analysis.recording, values):
            yield (name,), flat_figure(values, scale, analysis.recording)


def _analysis_figures(analysis: Analysis, score: Score | None, registry: Registry) -> Iterator[tuple[str, Figure]]:
    """Those that need no anatomy."""
    yield "traces", trace_figure(analysis.recording, analysis.activations, score)
    figures: dict[str, Figure] = {}
    for name, values, scale in columns_of(analysis):
        if on_body(analysis.recording, values):
            with optional(f"The unwrapped {name}", []):
                figures[f"{name}.unwrapped"] = flat_figure(values, scale, analysis.recording)
    for settings in analysis.recipe["metrics"]:
        with optional(f"The figures of the metric {settings['use']!r}", []):
            for title, figure in metric_figures(registry.create("metric", settings), analysis).items():
                # A fault that shows only in drawing must come up here, where it is a warning.
                figure.draw_without_rendering()
                figures[f"{settings['use']}.{slug(title)}"] = figure
    yield from figures.items()


def _paraview_files(case: Case, torso: Recording | None) -> Files:
    truth, atria = case.truth, case.atlas.shell()
    maps: dict[str, dict[str, SurfaceMap]] = {}
    for entry in case.maps:
        origin = f"{entry.run.source}.{entry.run.label}" if entry.run else "truth"
        maps.setdefault("atria" if entry.drawn.shell is atria else "torso", {})[f"{origin}.{entry.name}"] = entry.drawn
    for surface, named in maps.items():
        yield Path(f"{surface}-maps.vtp"), partial(write_maps, maps=named)
    frames = TrueFrames(atria, truth)
    times_ms = frames.times_ms
    arrays: dict[str, Callable[[int], np.ndarray]] = {"voltage_mv": frames.voltage_mv, "phase_rad": frames.phase_rad}
    yield Path("atria-series.vtkhdf"), partial(write_series, shell=atria, times_ms=times_ms, arrays=arrays)
    if torso is not None:
        leads = torso.select(lead for lead in torso.of_kind("body") if lead not in torso.bad)
        shell = case.atlas.shell(body=True)
        spreader = Spreader.on(shell, positions_of(leads))
        samples = np.minimum(np.round(times_ms * leads.fs / 1000).astype(int), leads.signals.shape[1] - 1)
        arrays = {"potential_mv": lambda frame: spreader.mean(leads.signals[:, samples[frame]])}
        yield Path("torso-series.vtkhdf"), partial(write_series, shell=shell, times_ms=times_ms, arrays=arrays)
