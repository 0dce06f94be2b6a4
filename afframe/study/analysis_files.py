"""The files of one analysis."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from afframe.model import Analysis
from afframe.storage.files import file_name
from afframe.storage.hdf import VERSION
from afframe.storage.objects import save_analysis
from afframe.study.folder import OutputFolder
from afframe.study.provenance import provenance

ANALYSIS_FILES = ("activations.csv", "channels.csv", "summary.json", "provenance.json", "analysis.h5")


def write_analysis(
    folder: OutputFolder, analysis: Analysis, inside: str | Path = "", origin: Mapping[str, Any] | None = None
) -> None:
    """Write to the subfolder `inside`. `origin` goes into the provenance: the input file, or the case."""
    place = Path(inside)
    folder.write_csv(place / "activations.csv", analysis.activations.to_frame())
    folder.write_csv(place / "channels.csv", channel_table(analysis), index=True)
    folder.write_json(place / "summary.json", summary(analysis))
    made = provenance(**(origin or {}), recipe=analysis.recipe, seconds=analysis.seconds)
    folder.write_json(place / "provenance.json", made)
    owners = {"detector": analysis.activations.tables} | {name: r.tables for name, r in analysis.results.items()}
    for owner, tables in owners.items():
        for name, table in tables.items():
            labelled = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
            folder.write_csv(place / "tables" / f"{file_name(f'{owner}.{name}')}.csv", table, index=labelled)
    with folder.writing(place / "analysis.h5") as temporary:
        save_analysis(temporary, analysis)


def channel_table(analysis: Analysis) -> pd.DataFrame:
    """Every metric's columns side by side. A name that is taken gets its metric before it."""
    found = analysis.activations
    columns: dict[str, pd.Series] = {}
    if found:
        counts = {channel: None if channel in found.reasons else len(times) for channel, times in found.items()}
        columns["activations"] = pd.Series(counts, dtype="Int64")
    reasons = {channel: [reason] for channel, reason in found.reasons.items()}
    for metric, result in analysis.results.items():
        for name, values in result.channels.drop(columns="reason", errors="ignore").items():
            columns[f"{metric}.{name}" if name in columns else str(name)] = values
        for channel, reason in result.channels.get("reason", {}).items():
            if reason:
                reasons.setdefault(channel, []).append(reason)
    parts = [list(found), *(result.channels.index for result in analysis.results.values())]
    channels = pd.Index(list(dict.fromkeys(channel for part in parts for channel in part)), name="channel")
    table = pd.DataFrame({name: values.reindex(channels) for name, values in columns.items()}, index=channels)
    return table.assign(reason=["; ".join(dict.fromkeys(reasons.get(channel, ()))) for channel in channels])


def summary(analysis: Analysis) -> dict[str, Any]:
    """Each metric's summary under its name; `reasons` says why a value is null."""
    results = analysis.results
    return {
        "format_version": VERSION,
        **{name: result.summary for name, result in results.items()},
        "units": {name: result.units for name, result in results.items()},
        "reasons": {name: result.reasons for name, result in results.items() if result.reasons},
        "notes": analysis.recording.notes,
    }
