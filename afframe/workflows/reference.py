"""Scores an analysis against the user's own marks."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from afframe.formats.marks import read_marks
from afframe.model import Activations, AfframeError, AfframeWarning, Analysis, Recording, Result
from afframe.plugin import located
from afframe.scoring.matching import Score, score

RESULT = "reference"
UNITS = dict.fromkeys(("sensitivity", "ppv", "f1", "hits", "misses", "false_detections"), "") | dict.fromkeys(
    ("timing_error_ms", "bias_ms", "tolerance_ms"), "ms"
)
LEAST_MARKED_SHARE = 0.5


def marks_for(path: Path, file: Path, recording: Recording, start_s: float) -> Activations:
    """The marks count from the start of the file; those returned, from that of the segment."""
    with located(str(path)):
        marks = read_marks(path, recording.channels, recording.fs, file.name)
        start_ms = round(start_s * recording.fs) * 1000 / recording.fs
        shifted = {channel: times_ms - start_ms for channel, times_ms in marks.items()}
        inside = {channel: times[(times >= 0) & (times <= recording.duration_ms)] for channel, times in shifted.items()}
        all_ms = np.concatenate(list(inside.values()))
        if not len(all_ms):
            end_ms = start_ms + recording.duration_ms
            raise AfframeError(f"no mark lies between {start_ms:g} and {end_ms:g} ms, counted from the file's start.")
    if np.ptp(all_ms) < LEAST_MARKED_SHARE * recording.duration_ms:
        warnings.warn(
            f"{path}: the marks span only {start_ms + all_ms.min():g} to {start_ms + all_ms.max():g} ms, and every "
            "detection elsewhere counts as false. Choose the marked part with --start and --duration.",
            AfframeWarning,
            stacklevel=2,
        )
    return Activations(inside)


def scored(analysis: Analysis, marks: Activations, tolerance_ms: float) -> tuple[Analysis, Score]:
    """The analysis with the score as one more result, so that it is stored with the others."""
    if analysis.recipe["detector"] is None:
        raise AfframeError("--reference needs a detector, and this recipe has none. Add --detector.")
    whole = score(analysis.activations, marks, tolerance_ms)
    summary = {key: getattr(whole, key, tolerance_ms) for key in UNITS}
    outcomes = pd.crosstab(whole.events.channel, whole.events.outcome)
    channels = outcomes.reindex(index=list(marks), columns=["hit", "miss", "false"], fill_value=0)
    channels = channels.set_axis(["hits", "misses", "false_detections"], axis=1).rename_axis("channel")
    reasons = {key: "no detection matches a mark" for key, value in summary.items() if np.isnan(value)}
    result = Result(channels, summary, {"events": whole.events}, reasons=reasons, units=dict(UNITS))
    return replace(analysis, results=analysis.results | {RESULT: result}), whole


def without_score(analysis: Analysis) -> Analysis:
    return replace(analysis, results={name: result for name, result in analysis.results.items() if name != RESULT})
