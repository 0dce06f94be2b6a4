"""The analyses of a study that an exhibit is about."""

from collections.abc import Iterator
from typing import NamedTuple

import afframe


class Run(NamedTuple):
    case: str
    source: str
    analysis: str


def every_run(outcome: afframe.Outcome) -> Iterator[Run]:
    for case in outcome.cases:
        for source in outcome.sources(case):
            yield from (Run(case, source, label) for label in outcome.analyses(case, source))


def runs_with(outcome: afframe.Outcome, *metrics: str) -> list[Run]:
    """Those with a result of one of these metrics."""
    rows = outcome.summaries[outcome.summaries["metric"].isin(metrics)]
    runs = [Run(*key) for key in rows[list(Run._fields)].drop_duplicates().itertuples(index=False)]
    if not runs:
        raise afframe.AfframeError(f"no analysis of the study has a result of the metric {' or '.join(metrics)}.")
    return runs


def titled(title: str, names: tuple[str, ...], place: int, count: int) -> str:
    """Where a study has several of one figure. The number keeps apart labels that differ only in punctuation."""
    return title if count == 1 else f"{title} {place + 1}: {', '.join(names)}"
