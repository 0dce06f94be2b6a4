"""The report of a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from afframe.plugin import Registry
from afframe.render.colours import caption
from afframe.render.maps import SurfaceMap
from afframe.render.studio import Studio
from afframe.render.truth import VOLTAGE, TrueFrames, true_markers
from afframe.report.atlas import CHAMBERS, Atlas, Case
from afframe.report.exhibits import Made
from afframe.report.findings import findings
from afframe.report.page import PAGE_BYTES, Budget, Table, fill, legend, number, optional, write_page
from afframe.report.pictures import MAP_PIXELS, map_views, metric_pictures
from afframe.report.sections import Section, method, parameters
from afframe.report.tables import comparison_tables, paper_tables, score_tables
from afframe.report.turntable import Turntables
from afframe.study.outcome import Outcome

MOST_CASES = 24
MOST_PANELS = 10
# Up to this many cases get a finer surface and a stretch of the true voltage to play.
FEW_CASES = 4
MOVIE_MS, MOVIE_STEP_MS = 480, 8


def write_study_report(outcome: Outcome, path: str | Path, registry: Registry, exhibits: Sequence[Made] = ()) -> None:
    """The comparison and what it means, the tables across cases, then each case."""
    mechanisms = {case: outcome.truth(case).mechanism for case in outcome.cases}
    counts = pd.Series(list(mechanisms.values()), dtype=object).value_counts(sort=False).to_dict()
    by_mechanism = dict(iter(outcome.comparison.groupby("mechanism", sort=False)))
    overall = by_mechanism.pop("all", outcome.comparison)
    turntables = Turntables()
    write_page(
        path,
        "study.html",
        title="Study report",
        description=outcome.study.get("description", ""),
        findings=findings(outcome.comparison, mechanisms, outcome.failures, outcome.study["scoring"]["tolerance_ms"]),
        comparison=comparison_tables(overall, len(mechanisms)),
        by_mechanism={name: comparison_tables(rows, counts[name]) for name, rows in by_mechanism.items()},
        failures=Table.of(outcome.failures, keys=4),
        papers=paper_tables(outcome.summaries, outcome.statistics, mechanisms) if len(mechanisms) > 1 else {},
        exhibits=[made.shown(registry) for made in exhibits],
        case_count=len(mechanisms),
        cases=_cases(outcome, _shown(mechanisms), registry, turntables),
        shared=turntables.shared(),
        setup=study_setup(outcome, registry),
    )


def study_setup(outcome: Outcome, registry: Registry) -> dict[str, Any]:
    """The study's own settings; those of the analyses stand with each."""
    study = outcome.study
    parts = {
        "anatomy": [study.get("anatomy")],
        "cell": [study.get("cell")],
        "arrhythmia": study.get("arrhythmias", ()),
        "source": study.get("sources", ()),
    }
    general = {
        key: study[key] for key in ("duration_s", "seed", "repeats", "sweep") if study.get(key) not in (None, {})
    }
    versions = outcome.provenance.get("versions", {})
    return {
        "general": parameters(general | study["scoring"]),
        "methods": [method(kind, entry, registry) for kind, entries in parts.items() for entry in entries if entry],
        "versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }


def _shown(mechanisms: Mapping[str, str]) -> list[str]:
    """The cases that get a section. Where there are too many, every mechanism gets its turn."""
    cases = pd.Series(mechanisms, dtype=object)
    chosen = cases.groupby(cases).cumcount().sort_values(kind="stable").index[:MOST_CASES]
    return [case for case in mechanisms if case in chosen]


def _cases(outcome: Outcome, names: list[str], registry: Registry, turntables: Turntables) -> list[Markup]:
    pages: list[Markup] = []
    few = len(names) <= FEW_CASES
    left: float = PAGE_BYTES
    atlas = None
    with Studio(MAP_PIXELS) as studio:
        for place, name in enumerate(names):
            if atlas is None or atlas.surface is not outcome.anatomy(name):
                atlas = Atlas(outcome.anatomy(name), 16_000 if few else 9_000)
            case = Case(outcome, name, atlas)
            budget = Budget(allowed := left / (len(names) - place))
            maps = _maps(case, studio, turntables, budget, with_movie=few)
            sections = _sections(outcome, case, registry, budget)
            pages.append(
                fill(
                    "case.html",
                    name=name,
                    expanded=place == 0,
                    headline=_headline(case),
                    facts=_facts(outcome, case),
                    warnings=[*case.truth.warnings, *case.problems],
                    scores=score_tables(outcome.scores[outcome.scores["case"] == name]) if len(names) > 1 else {},
                    sections=sections,
                    sections_left_out=len(case.runs) - len(sections),
                    **maps,
                )
            )
            left -= allowed - budget.left
    return pages


def _maps(case: Case, studio: Studio, turntables: Turntables, budget: Budget, with_movie: bool) -> dict[str, Any]:
    shown: dict[str, Any] = {"panels": [], "legend": None, "turntable": []}
    with optional("The maps", case.problems):
        rates = case.rates(MOST_PANELS)
        for entry in rates:
            pictures = map_views(studio, entry.drawn, case.views_of(entry, rates))
            shown["panels"].append({"title": entry.origin, "name": entry.name, "note": entry.note, "views": pictures})
            budget.left -= sum(len(picture["uri"]) + 1000 for picture in pictures)
        shown["legend"] = legend(rates[0].drawn.scale)
        # The traces and the figures need their share.
        share = Budget(granted := budget.left / 2)
        maps = [("Rate, on one scale", entry.origin, entry.drawn) for entry in rates]
        maps += [(entry.origin, entry.drawn.scale.label, entry.drawn) for entry in case.maps]
        shown["turntable"] = turntables.pack(maps, share)
        if with_movie and len(case.truth.voltage_mv):
            shown["turntable"].insert(0, _voltage(case, turntables, share))
        budget.left -= granted - share.left
    return shown


def _voltage(case: Case, turntables: Turntables, budget: Budget) -> dict[str, Any]:
    truth, shell = case.truth, case.atlas.shell()
    frames = TrueFrames(shell, truth)
    shown = np.flatnonzero(frames.times_ms < MOVIE_MS)[:: max(1, round(MOVIE_STEP_MS / truth.frame_ms))]
    voltage_mv = np.array([frames.voltage_mv(frame) for frame in shown])
    first = SurfaceMap(shell, voltage_mv[0], VOLTAGE, markers=true_markers(truth))
    packed = turntables.pack_frames(voltage_mv, frames.times_ms[shown], first, budget)
    return {"group": "Truth", "title": "Membrane voltage, as a movie", **packed}


def _sections(outcome: Outcome, case: Case, registry: Registry, budget: Budget) -> list[Section]:
    """Traces come before figures, where the case's share of the page cannot hold both."""
    sections = []
    for run in case.runs:
        with optional(f"The traces of {run.title}", case.problems):
            score = outcome.score(case.name, run.source, run.label)
            section = Section.of(run.title, run.analysis, score, registry, channels=3)
            if not budget.affords(section.size):
                break
            sections.append((section, run))
    for section, run in sections:
        if budget.left > 0:
            section.add_pictures(metric_pictures(run.analysis, registry, section.warnings), budget)
        else:
            section.pictures_left_out = True
    return [section for section, _ in sections]


def _headline(case: Case) -> str:
    truth = case.truth
    if truth.mechanism == "none":
        return "the arrhythmia died out"
    rate = f" at {number(truth.driver_frequency_hz)} Hz" if np.isfinite(truth.driver_frequency_hz) else ""
    place = f" in the {CHAMBERS.get(truth.driver_chamber, truth.driver_chamber)}" if truth.driver_chamber else ""
    return f"{truth.mechanism}{rate}{'' if case.atlas.shell().is_flat else place}"


def _facts(outcome: Outcome, case: Case) -> Table:
    truth = case.truth
    facts: dict[str, Any] = {"mechanism_asked_for": truth.intended_mechanism, "mechanism_measured": truth.mechanism}
    if truth.driver_position_mm is not None:
        facts["driver_position_mm"] = ", ".join(number(float(x)) for x in truth.driver_position_mm)
    made = outcome.provenance.get("cases", {}).get(case.name, {})
    facts |= truth.summary | {key: value for key, value in made.items() if np.isscalar(value)}
    facts |= {"notes_on_the_anatomy": " ".join(case.atlas.surface.notes)} if case.atlas.surface.notes else {}
    rows = [(caption(key), value) for key, value in facts.items()]
    return Table.of(pd.DataFrame(rows, columns=["quantity", "value"], dtype=object))
