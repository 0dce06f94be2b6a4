"""What a report says about one analysis of one recording."""

import inspect
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from afframe.model import AfframeError, Analysis, Recording
from afframe.plugin import Registry
from afframe.render.colours import caption
from afframe.render.traces import strips_of
from afframe.report.page import Budget, Cell, Table, counted, number
from afframe.report.pictures import Picture
from afframe.report.traces import traces_html
from afframe.scoring.matching import Score

MOST_NAMED_CHANNELS = 6
MOST_WARNINGS = 30


@dataclass
class Section:
    title: str
    about: str
    score: Score | None
    summary: list[Table]
    traces: list[Markup]
    warnings: list[str]
    methods: list[dict[str, str]]
    pictures: list[Picture] = field(default_factory=list)
    pictures_left_out: bool = False

    @classmethod
    def of(cls, title: str, analysis: Analysis, score: Score | None, registry: Registry, channels: int) -> "Section":
        strips, span_ms = strips_of(analysis.recording, analysis.activations, score, max_channels=channels)
        about = " ".join(filter(None, [analysis.recipe.get("description"), described(analysis.recording)]))
        traces = [traces_html(strips, span_ms)]
        return cls(title, about, score, _summary(analysis), traces, _warnings(analysis), _methods(analysis, registry))

    @property
    def size(self) -> int:
        return sum(map(len, self.traces)) + 1000 * len(self.summary) + 600 * len(self.methods)

    def add_pictures(self, pictures: Iterable[Picture], budget: Budget) -> None:
        for picture in pictures:
            if not budget.affords(len(picture.uri)):
                budget.left, self.pictures_left_out = 0, True
                return
            self.pictures.append(picture)


def described(recording: Recording) -> str:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in Counter(recording.kinds).items())
    return f"Channels analysed: {kinds}; {recording.duration_ms / 1000:g} s at {recording.fs:g} Hz."


def parameters(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False, default=str)}" for key, value in settings.items())


def method(kind: str, settings: Mapping[str, Any], registry: Registry) -> dict[str, str]:
    """A component's name, the first paragraph of its description, and its parameters."""
    name, about = settings.get("use", ""), ""
    with suppress(AfframeError):
        about = inspect.cleandoc(registry.get(kind, name).__doc__ or "").partition("\n\n")[0]
    rest = {key: value for key, value in settings.items() if key != "use" and value is not None}
    return {"kind": kind, "name": name, "about": about, "parameters": parameters(rest)}


def _methods(analysis: Analysis, registry: Registry) -> list[dict[str, str]]:
    recipe = analysis.recipe
    steps = {"filter": recipe.get("filters"), "detector": [recipe.get("detector")], "metric": recipe.get("metrics")}
    return [method(kind, settings, registry) for kind, listed in steps.items() for settings in listed or () if settings]


def _summary(analysis: Analysis) -> list[Table]:
    """A table a metric."""
    tables = []
    for metric, result in analysis.results.items():
        rows = [
            [Cell(caption(key, result.units.get(key)), result.reasons.get(key, "")), Cell(number(value))]
            for key, value in result.summary.items()
        ]
        tables += [Table([metric, ""], rows)] if rows else []
    return tables


def _warnings(analysis: Analysis) -> list[str]:
    """The recording's notes, then the channels that lack a value, gathered by reason."""
    channels: dict[str, dict[str, str]] = {}
    sources = [analysis.recording.bad, analysis.activations.reasons]
    for reasons in sources + [result.channels.get("reason", {}) for result in analysis.results.values()]:
        for channel, reason in reasons.items():
            if reason:
                # Reasons that differ only in their figures belong together.
                channels.setdefault("".join(c for c in reason if not c.isdigit()), {}).setdefault(channel, reason)
    lines = list(analysis.recording.notes)
    for reasons in channels.values():
        names = ", ".join(list(reasons)[:MOST_NAMED_CHANNELS]) + (", …" if len(reasons) > MOST_NAMED_CHANNELS else "")
        first, example = next(iter(reasons.items()))
        which = "" if len(set(reasons.values())) == 1 else f", as for {first}"
        lines.append(f"{counted(len(reasons), 'channel')} ({names}){which}: {example}")
    extra = len(lines) - MOST_WARNINGS
    return lines[:MOST_WARNINGS] + [f"And {extra} more; see channels.csv."] * (extra > 0)
