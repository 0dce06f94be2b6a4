"""Traces as SVG that stretches to the page's width while its text and marks keep their size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from afframe.render.colours import round_steps
from afframe.render.traces import MARKS, Strip
from afframe.report.page import fill, number

WIDTH, HEIGHT = 2000, 200
PADDING = 0.1


def traces_html(strips: Sequence[Strip], span_ms: tuple[float, float]) -> Markup:
    start_ms, end_ms = span_ms
    ticks_ms = round_steps(start_ms, end_ms, 5)
    ticks_ms = ticks_ms[(ticks_ms >= start_ms) & (ticks_ms <= end_ms)]
    return fill(
        "traces.html",
        strips=[_drawing(strip, span_ms) for strip in strips],
        ticks=[(round(100 * (at - start_ms) / (end_ms - start_ms), 2), f"{at / 1000:.8g} s") for at in ticks_ms],
        key={kind: MARKS[kind][0] for strip in strips for kind in strip.marks},
        box=f"0 0 {WIDTH} {HEIGHT}",
    )


def _drawing(strip: Strip, span_ms: tuple[float, float]) -> dict[str, Any]:
    known = np.isfinite(strip.values_mv)
    low_mv, high_mv = (strip.values_mv[known].min(), strip.values_mv[known].max()) if known.any() else (np.nan, np.nan)

    def place(times_ms: np.ndarray, values_mv: np.ndarray) -> np.ndarray:
        """As shares of the strip, from its left and top."""
        heights = (values_mv - low_mv) / (high_mv - low_mv) if high_mv > low_mv else np.full(len(times_ms), 0.5)
        return np.column_stack([(times_ms - span_ms[0]) / np.ptp(span_ms), 1 - PADDING - (1 - 2 * PADDING) * heights])

    points = np.round(place(strip.times_ms[known], strip.values_mv[known]) * (WIDTH, HEIGHT)).astype(int)
    steps = np.diff(points, axis=0, prepend=0)
    after_gap = np.diff(np.flatnonzero(known), prepend=-2) > 1
    path = "".join(f"m{x} {y}" if gap else f" {x} {y}" for (x, y), gap in zip(steps.tolist(), after_gap, strict=True))
    return {
        "channel": strip.channel,
        "note": strip.note,
        "range": f"{number(low_mv)} to {number(high_mv)} mV" if known.any() else "no signal",
        "path": path.replace(" -", "-"),
        "marks": [
            (kind, x, y)
            for kind, times_ms in strip.marks.items()
            for x, y in np.round(100 * place(times_ms, strip.height_at(times_ms)), 2).tolist()
        ],
    }
