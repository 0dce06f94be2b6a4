"""Intrinsic deflections as the most probable sequence of template matches."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import afframe
from afframe_plugins._noise import quantile
from afframe_plugins.detectors._activity import NOISE_ONLY, SHORTEST_MS, is_noise
from afframe_plugins.detectors._probabilistic.assignment import (
    SPREAD_LIMITS,
    CycleLaw,
    dominant_interval_ms,
    exact_search,
    fit_cycle_law,
    greedy_search,
)
from afframe_plugins.detectors._probabilistic.ranking import local_salience
from afframe_plugins.detectors._probabilistic.templates import Candidates, find_candidates, template_durations_ms

LIMIT_PER_CYCLE = 1.4


class Probabilistic(afframe.Detector):
    """Chooses, among RS-shaped deflections, those whose intervals best fit the channel's cycle length.

    Zeemering et al., "Automated quantification of atrial fibrillation complexity by probabilistic electrogram
    analysis and fibrillation wave reconstruction", section II C. Where the paper is silent we chose:

    - The template is −t·exp(−t²/2s²) with a downstroke of 2s. A match must fall faster than the noise.
    - Each channel has its own law of intervals, fitted by median and median deviation, with an SD of 8 to 25 % of
      the mean. The limit for long intervals grows with a slow rhythm.
    - Densities are per mean cycle, so that no unit of time decides how many deflections survive.
    - The greedy search deletes in order of amplitude × slope, until a pass deletes nothing. On a dense array the
      neighbours set the order instead, which is not in the paper; `ranking = "single-channel"` turns that off.

    `tables["deflections"]` lists the intrinsic and far-field deflections, and `tables["cycle_laws"]` the laws.
    """

    name = "probabilistic"
    accepts = ("unipolar", "virtual")

    search: Literal["greedy", "exact"] = Field(
        "greedy", description="The paper's search, or the exact optimum of its equation 2, which ignores amplitude."
    )
    ranking: Literal["local", "single-channel"] = Field(
        "local", description="Whether the greedy search ranks deflections against the neighbours, or as recorded."
    )
    min_template_ms: float = Field(5, gt=0, le=200, description="Downstroke of the shortest template.")
    max_template_ms: float = Field(50, gt=0, le=200, description="Downstroke of the longest template.")
    min_correlation: float = Field(0.5, gt=0, lt=1, description="Lowest correlation of a candidate with a template.")
    noise_factor: float = Field(4, ge=0, le=100, description="Lowest slope of a candidate, in SDs of the noise's.")
    long_interval_ms: float = Field(250, ge=100, le=5000, description="Intervals above this count as long.")
    long_interval_share: float = Field(0.1, ge=0, lt=1, description="Share of long intervals that ends the search.")
    far_field_share: float = Field(
        0.1, ge=0, le=1, description="Lowest amplitude and slope of a far-field deflection, against the intrinsic."
    )

    @model_validator(mode="after")
    def _templates_in_order(self) -> Self:
        if self.min_template_ms > self.max_template_ms:
            raise ValueError("min_template_ms must not be above max_template_ms")
        return self

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        if recording.duration_ms < SHORTEST_MS:
            reason = f"the recording is too short: it needs {SHORTEST_MS} ms"
            return afframe.Activations({}, reasons=dict.fromkeys(recording.channels, reason))
        candidates = dict(zip(recording.channels, self.match_templates(recording), strict=True))
        laws = {name: self.estimate_cycle_law(found, recording.duration_ms) for name, found in candidates.items()}
        reasons = {
            name: why
            for name, signal in zip(recording.channels, recording.signals, strict=True)
            if (why := refusal(signal, recording.fs, candidates[name], *laws[name]))
        }
        candidates = {name: found for name, found in candidates.items() if name not in reasons}
        if not candidates:
            return afframe.Activations({}, reasons=reasons)
        law = CycleLaw(*np.array([laws[name] for name in candidates]).T)
        chosen = self.assign_intrinsic(recording, candidates, law)
        times = {name: found.time_ms[places] for (name, found), places in zip(candidates.items(), chosen, strict=True)}
        tables = {
            "deflections": self.label_far_field(candidates, chosen),
            "cycle_laws": pd.DataFrame({"channel": list(candidates), **law._asdict()}),
        }
        return afframe.Activations(times, reasons=reasons, tables=tables)

    def match_templates(self, recording: afframe.Recording) -> list[Candidates]:
        durations_ms = template_durations_ms(self.min_template_ms, self.max_template_ms)
        return find_candidates(recording.signals, recording.fs, durations_ms, self.min_correlation, self.noise_factor)

    def estimate_cycle_law(self, found: Candidates, duration_ms: float) -> tuple[float, float]:
        if len(found.time_ms) < 2:
            return np.nan, np.nan
        rhythm_ms = dominant_interval_ms(found.time_ms, found.slope_mv_ms, duration_ms)
        limit_ms = np.fmax(self.long_interval_ms, LIMIT_PER_CYCLE * rhythm_ms)
        return fit_cycle_law(found.time_ms, found.amplitude_mv, limit_ms, self.long_interval_share)

    def assign_intrinsic(
        self, recording: afframe.Recording, candidates: dict[str, Candidates], law: CycleLaw
    ) -> list[np.ndarray]:
        times_ms = [found.time_ms for found in candidates.values()]
        if self.search == "exact":
            return exact_search(times_ms, law, recording.duration_ms)
        if self.ranking == "local":
            usable, cycle_ms = recording.select(candidates), float(np.median(law.mean_ms))
            salience = local_salience(usable, [*candidates.values()], self.min_template_ms, cycle_ms)
        else:
            salience = [found.salience for found in candidates.values()]
        return greedy_search(times_ms, salience, law, recording.duration_ms)

    def label_far_field(self, candidates: dict[str, Candidates], chosen: list[np.ndarray]) -> pd.DataFrame:
        rows, labels = [], []
        for found, places in zip(candidates.values(), chosen, strict=True):
            intrinsic = np.zeros(len(found.time_ms), dtype=bool)
            intrinsic[places] = True
            listed = intrinsic.copy()
            if len(places):
                sizes = np.array([found.amplitude_mv, found.slope_mv_ms])
                large = (sizes >= self.far_field_share * quantile(sizes[:, places], 0.5)[:, None]).all(axis=0)
                # A second match on an intrinsic downstroke is the same deflection.
                nearest = places[
                    np.searchsorted((found.time_ms[places[1:]] + found.time_ms[places[:-1]]) / 2, found[0])
                ]
                listed |= large & (np.abs(found.time_ms - found.time_ms[nearest]) > found.duration_ms[nearest] / 2)
            rows.append(np.column_stack(found)[listed])
            labels.append(intrinsic[listed])
        table = pd.DataFrame(np.vstack(rows), columns=list(Candidates._fields))
        table.insert(0, "channel", np.repeat(np.array(list(candidates), dtype=object), [len(row) for row in rows]))
        table.insert(1, "kind", np.where(np.concatenate(labels), "intrinsic", "far-field"))
        return table


def refusal(signal: np.ndarray, fs: float, found: Candidates, mean_ms: float, sd_ms: float) -> str:
    """Coloured noise has deflections too, but their intervals have no peak, or they are faint beside its wander."""
    if np.isnan(mean_ms):
        return "too few deflections stand out from the noise to estimate a cycle length"
    no_peak = sd_ms > 0.8 * SPREAD_LIMITS[1] * mean_ms
    faint = quantile(found.amplitude_mv, 0.9) < signal.std()
    return NOISE_ONLY if (no_peak or faint) and is_noise(signal.astype(float), fs) else ""
