"""The driver's frequency, and where on the torso it shows.

After Marques et al., "Non-invasive characterization of atrial arrhythmic driving mechanisms in computer models",
Computing in Cardiology 2019, section 2.3 and Table 1. Where we had to choose:

- "The peak closest to the activation rate" is chosen among the peaks that have `min_peak_share` of the strongest's
  power. It is interpolated between bins.
- Spectra are taken in every cell of the unwrapped torso; a cell's activation rate is that of its nearest lead.
- A multiple of a line that the whole torso shares is a harmonic, and is stepped down. The paper only masks.
- The mask leaves out the highest 2 % of the cells. Cells far from any lead are left out of everything.
- Regions are connected across the seam.
- Without positions the driver's frequency comes from the leads themselves, and there are no regions.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.spatial import KDTree

import afframe
from afframe.signal import Spectra, band_pass, resample, windowed_spectra
from afframe_plugins._band import OrderedBand
from afframe_plugins.metrics._refusal import refused
from afframe_plugins.metrics._torso import (
    ANALYSIS_RATE_HZ,
    SLOW_REGULARITY,
    chance_regularity,
    regions,
    repetition,
    spread_over,
    torso_map,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from afframe.fields import Unwrapping

COLUMNS = ("dominant_frequency_hz", "activation_rate_hz", "in_driver_region")
SUMMARY = ("driver_frequency_hz", "driver_regions", "region_size_percent", "frequency_range_hz")
SHORTEST_MS = 1500
FEWEST_ACTIVATIONS = 3
PADDING = 1.48  # 2.7 s become 4 s: bins of 0.25 Hz, as in the paper
REGULAR_PERIODICITY = 0.65
SLOWEST_FIBRILLATION_HZ = 4
LINE_SHARE = 0.2
SEGMENTS_AT_ONCE = 32


class TorsoFrequency(afframe.Metric, OrderedBand):
    """Maps dominant frequency over the torso, and takes the highest as the driver's."""

    name = "torso-frequency"
    accepts = ("body",)
    needs = ("activations",)
    units: ClassVar[Mapping[str, str]] = {
        "dominant_frequency_hz": "Hz",
        "activation_rate_hz": "Hz",
        "in_driver_region": "",
        "driver_frequency_hz": "Hz",
        "driver_regions": "",
        "region_size_percent": "%",
        "frequency_range_hz": "Hz",
    }

    low_hz: float = Field(2, gt=0, le=50, description="Lowest frequency of a peak.")
    high_hz: float = Field(20, gt=0, le=50, description="Highest frequency of a peak.")
    window_ms: float = Field(2700, ge=SHORTEST_MS, description="Length of a segment of Welch's periodogram.")
    overlap: float = Field(0.9, ge=0, le=0.95, description="Share of a segment that the next one repeats.")
    min_peak_share: float = Field(0.1, ge=0, le=1, description="Least power of a peak, over the strongest's.")
    reject_harmonics: bool = Field(True, description="Step down from multiples of a line that the whole torso has.")
    min_rate_hz: float = Field(3, gt=0, description="Lowest rate that a harmonic may be stepped down to.")
    masked_share: float = Field(0.02, ge=0, lt=0.5, description="Share of the highest frequencies that is left out.")
    tolerance_hz: float = Field(0.2, gt=0, description="Cells this near the driver's frequency express it.")
    rows: int = Field(30, ge=8, le=200, description="Rows of the unwrapped torso.")
    columns: int = Field(65, ge=16, le=400, description="Columns of the unwrapped torso.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        refuse = partial(refused, recording, COLUMNS, SUMMARY)
        if recording.duration_ms < SHORTEST_MS:
            return refuse(f"the recording is too short: a spectrum needs {SHORTEST_MS} ms")
        if recording.fs < 2 * self.high_hz:
            return refuse(
                f"a sampling rate of {recording.fs:g} Hz is too low for frequencies up to {self.high_hz:g} Hz"
            )
        # Half the usual rate holds the default band, and halves the work.
        enough_hz = ANALYSIS_RATE_HZ / 2 if self.high_hz <= 20 else ANALYSIS_RATE_HZ
        signals, fs = resample(recording.signals, recording.fs, min(enough_hz, recording.fs))
        rate_hz = np.array([_activation_rate_hz(activations[channel]) for channel in recording.channels])
        spectra = self._welch(signals, fs)
        lead_hz = self._without_harmonics(self._closest_peak_hz(spectra, rate_hz), spectra)
        if np.isnan(lead_hz).all():
            return refuse(f"no lead has both {FEWEST_ACTIVATIONS} activations and a spectral peak")
        some = signals[:: len(signals) // 64 + 1]
        cycle_ms, regularity = repetition(band_pass(some, fs, self.low_hz, self.high_hz), fs)
        if regularity < chance_regularity(len(some), recording.duration_ms):
            return refuse("no rhythm stands out from the noise")
        if cycle_ms > 1000 / self.low_hz and regularity >= SLOW_REGULARITY:
            return refuse(f"the torso repeats every {cycle_ms:.0f} ms: a slower rhythm than low_hz allows")

        summary, reasons, arrays = dict.fromkeys(SUMMARY, np.nan), {}, {}
        try:
            torso, placed = torso_map(recording, (self.rows, self.columns))
        except afframe.AfframeError as error:
            map_hz, reasons = lead_hz, dict.fromkeys(SUMMARY, str(error))
        else:
            cells = self._welch(signals[placed], fs, torso)
            cell_hz = self._closest_peak_hz(cells, rate_hz[placed][_nearest_leads(torso)])
            cell_hz = self._without_harmonics(cell_hz, spectra).reshape(torso.covered.shape)
            map_hz = np.where(torso.covered, cell_hz, np.nan)
        if np.isnan(map_hz).all():
            return refuse("no lead of known position has a dominant frequency")
        driver_hz = np.nanquantile(map_hz, 1 - self.masked_share, method="higher")
        if not _could_be_atrial(spectra, float(driver_hz), self.low_hz):
            return refuse(f"the highest frequency, {driver_hz:.1f} Hz, is too slow for fibrillation and not regular")
        summary |= {"driver_frequency_hz": driver_hz, "frequency_range_hz": driver_hz - np.nanmin(map_hz)}
        if map_hz.ndim == 2:
            labels = regions(np.abs(map_hz - driver_hz) <= self.tolerance_hz)
            size_percent = 100 * np.count_nonzero(labels) / labels.max() / np.isfinite(map_hz).sum()
            summary |= {"driver_regions": int(labels.max()), "region_size_percent": size_percent}
            arrays = {"dominant_frequency_hz": map_hz, "driver_regions": labels}

        in_region = np.where(np.isnan(lead_hz), np.nan, np.abs(lead_hz - driver_hz) <= self.tolerance_hz)
        table = pd.DataFrame(dict(zip(COLUMNS, (lead_hz, rate_hz, in_region), strict=True)), list(recording.channels))
        few = f"fewer than {FEWEST_ACTIVATIONS} activations"
        table["reason"] = np.select([np.isnan(rate_hz), np.isnan(lead_hz)], [few, "the spectrum has no peak"], "")
        return afframe.Result(table, summary, arrays=arrays, reasons=reasons)

    def _welch(self, signals: np.ndarray, fs: float, torso: "Unwrapping | None" = None) -> Spectra:
        """Of each lead, or of each cell of the torso; a few segments at a time, so that memory stays flat."""
        length = min(round(self.window_ms * fs / 1000), signals.shape[1])
        step = max(round(length * (1 - self.overlap)), 1)
        total, count = 0.0, 0
        for first in range(0, signals.shape[1] - length + 1, SEGMENTS_AT_ONCE * step):
            part = signals[:, first : first + length + (SEGMENTS_AT_ONCE - 1) * step]
            spectra = windowed_spectra(
                part if torso is None else spread_over(torso, part).reshape(-1, part.shape[1]),
                fs,
                window_ms=self.window_ms,
                overlap=self.overlap,
                padded_ms=PADDING * self.window_ms,
                highest_hz=self.high_hz + 1,
            )
            total, count = total + spectra.power.sum(axis=1), count + len(spectra.starts_ms)
        return Spectra(spectra.frequencies_hz, np.divide(total, count), np.zeros(1), spectra.window_ms)

    def _closest_peak_hz(self, spectra: Spectra, rate_hz: np.ndarray) -> np.ndarray:
        peaks = spectra.peak_power(self.low_hz, self.high_hz)
        prominent = (peaks > 0) & (peaks >= self.min_peak_share * peaks.max(axis=1, keepdims=True))
        closest = np.where(prominent, np.abs(spectra.frequencies_hz - rate_hz[:, None]), np.inf).argmin(axis=1)
        return np.where(prominent.any(axis=1) & np.isfinite(rate_hz), spectra.refined_hz(closest), np.nan)

    def _without_harmonics(self, peak_hz: np.ndarray, leads: Spectra) -> np.ndarray:
        """Step a peak down where the torso as a whole has a strong line at a half, a third or a quarter of it."""
        if not self.reject_harmonics:
            return peak_hz
        whole = replace(leads, power=leads.power.sum(axis=0))
        peaks = whole.peak_power(self.min_rate_hz, self.high_hz)
        own = np.interp(peak_hz, whole.frequencies_hz, whole.power)
        stepped_hz = peak_hz
        for line in np.flatnonzero(peaks > LINE_SHARE * peaks.max())[::-1]:
            line_hz = whole.refined_hz(np.array(line))
            if not _could_be_atrial(leads, float(line_hz), self.low_hz):
                continue
            harmonic = np.maximum(np.rint(peak_hz / line_hz), 1)
            is_harmonic = (np.abs(peak_hz / harmonic - line_hz) < self.tolerance_hz) & (peaks[line] > LINE_SHARE * own)
            stepped_hz = np.where(is_harmonic & (harmonic > 1), peak_hz / harmonic, stepped_hz)
        return stepped_hz

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._phase_figures import torso_frequency_figure

        return {"Dominant frequency on the torso": torso_frequency_figure(result)} if result.arrays else {}


def _activation_rate_hz(times_ms: np.ndarray) -> float:
    enough = len(times_ms) >= FEWEST_ACTIVATIONS and times_ms[-1] > times_ms[0]
    return 1000 * (len(times_ms) - 1) / (times_ms[-1] - times_ms[0]) if enough else np.nan


def _nearest_leads(torso: "Unwrapping") -> np.ndarray:
    """For each cell, row by row."""
    size_mm = np.multiply(torso.covered.shape, torso.pitch_mm) * (3, 1)  # only the columns wrap
    tree = KDTree((torso.places + 0.5) * torso.pitch_mm % size_mm, boxsize=size_mm)
    return tree.query((np.argwhere(np.ones_like(torso.covered)) + 0.5) * torso.pitch_mm)[1]


def _could_be_atrial(leads: Spectra, rate_hz: float, low_hz: float) -> bool:
    """Below fibrillation's rates, only a regular rhythm is: what is left of the T waves lies there too."""
    whole = replace(leads, power=leads.power.sum(axis=0))
    return bool(
        rate_hz >= SLOWEST_FIBRILLATION_HZ or whole.periodicity(np.array(rate_hz), low_hz) >= REGULAR_PERIODICITY
    )
