"""Dominant frequency, organisation index and the highest-frequency area.

After Vanheusden et al., "Are atrial fibrillation dominant frequency areas the source of dominant excitation
patterns? A left atrial panoramic view", Computing in Cardiology 2019. Where we had to choose:

- Peaks are interpolated between bins. A peak up to one bin outside the band counts; a slope at its edge does not.
- The organisation index is the power within `peak_width_hz` of the dominant frequency and its harmonics, over the
  power from the band's lower edge to 20 Hz.
- A channel's value is the median over its windows.
- Bipoles, which the paper does not use, are rectified first.
- The strongest peak of a train of sharp deflections is often a harmonic. `reject_harmonics` steps down to the rate at
  which the signal, or a unipolar's downstrokes, repeat. The paper does not: turn it off for the paper's rule. The
  driver estimate always does.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammainccinv

import afframe
from afframe.signal import Spectra, windowed_spectra
from afframe_plugins._band import OrderedBand
from afframe_plugins.detectors._activity import CHANCE, is_noise
from afframe_plugins.metrics._areas import adjacency, connected_areas, with_drivers
from afframe_plugins.metrics._bipoles import with_bipoles_rectified
from afframe_plugins.metrics._refusal import refused

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = ("dominant_frequency_hz", "organisation_index", "highest_frequency_share")
SUMMARY = ("dominant_frequency_hz", "organisation_index", "highest_frequency_hz", "driver_frequency_hz")
FEWEST_CYCLES = 6
ORGANISED_UP_TO_HZ = 20
SIDE_LOBE_POWER = 1e-3  # a Hamming window leaks a twentieth of this from a line outside the band
HARMONIC_MARGIN = 0.3  # how much better the signal must repeat at the slower rate
LEAST_PERIODICITY = 0.3  # four seconds of noise stay below this
LARGEST_DRIVER_SHARE = 0.6  # where more of the map keeps up with the driver, frequency does not place it
CHANNELS_AT_ONCE = 32
DOWNSTROKE_MS, SHARP_CREST = 3.0, 15  # a sine's squared fall peaks at 4 times its mean


class DominantFrequency(afframe.Metric, OrderedBand):
    """The strongest spectral peak of each channel, how much it stands out, and where the fastest channels are."""

    name = "dominant-frequency"
    accepts = ("unipolar", "bipolar", "virtual", "body")
    units: ClassVar[Mapping[str, str]] = {
        "dominant_frequency_hz": "Hz",
        "organisation_index": "",
        "highest_frequency_share": "",
        "highest_frequency_hz": "Hz",
        "driver_frequency_hz": "Hz",
    }

    low_hz: float = Field(4, gt=0, le=100, description="Lower edge of the band that is searched.")
    high_hz: float = Field(10, gt=0, le=100, description="Upper edge of the band that is searched.")
    window_ms: float = Field(4000, ge=500, description="Length of a window; a shorter recording is one window.")
    overlap: float = Field(0.5, ge=0, le=0.95, description="Share of a window that the next one repeats.")
    tolerance_hz: float = Field(0.25, ge=0, description="Channels this near the highest frequency form its area.")
    peak_width_hz: float = Field(0.375, gt=0, description="Half-width of a peak in the organisation index.")
    reject_harmonics: bool = Field(True, description="Step down from a harmonic to the rate that the signal repeats.")
    min_rate_hz: float = Field(2.5, gt=0, description="Lowest rate that a harmonic may be stepped down to.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        if why := self._refusal(recording):
            return refused(recording, COLUMNS, SUMMARY, why)

        parts = []
        for first in range(0, len(recording.channels), CHANNELS_AT_ONCE):
            rows = slice(first, first + CHANNELS_AT_ONCE)
            spectra = self._spectra(recording, with_bipoles_rectified(recording, rows))
            peak_hz = self._strongest_peak_hz(spectra)
            peak_hz[self._only_noise(recording, rows, spectra)] = np.nan
            rate_hz, periodicity = self._fundamental_hz(spectra, peak_hz)
            if {"unipolar", "virtual"} & set(recording.kinds[rows]):
                rate_hz, periodicity = self._by_downstrokes(recording, rows, rate_hz, periodicity)
            dominant_hz = rate_hz if self.reject_harmonics else peak_hz
            regular_hz = np.where(periodicity >= LEAST_PERIODICITY, rate_hz, np.nan)
            parts.append((dominant_hz, self._organisation(spectra, dominant_hz), regular_hz, spectra.averaged().power))
        dominant_hz, organisation, regular_hz, power = (np.concatenate(part) for part in zip(*parts, strict=True))

        highest_hz = np.fmax.reduce(dominant_hz, axis=0)
        in_area = dominant_hz >= highest_hz - self.tolerance_hz
        no_peak = f"the spectrum has no peak above the noise between {self.low_hz:g} and {self.high_hz:g} Hz"
        table = pd.DataFrame(index=list(recording.channels))
        table["dominant_frequency_hz"] = _median(dominant_hz)
        table["organisation_index"] = _median(organisation)
        measured = table["dominant_frequency_hz"].notna()
        table["highest_frequency_share"] = np.where(measured, in_area.mean(axis=1), np.nan)
        table["reason"] = np.where(measured, "", no_peak)
        driver_hz, driver_rows = self._driver(recording, regular_hz)
        windows = pd.DataFrame(
            {
                "start_ms": spectra.starts_ms,
                "end_ms": spectra.starts_ms + spectra.window_ms,
                "highest_frequency_hz": highest_hz,
                "area_channels": in_area.sum(axis=0),
            }
        )
        values = {
            "dominant_frequency_hz": table["dominant_frequency_hz"].median(),
            "organisation_index": table["organisation_index"].median(),
            "highest_frequency_hz": windows["highest_frequency_hz"].median(),
            "driver_frequency_hz": driver_hz,
        }
        arrays = {
            "channels": np.array(recording.channels),
            "dominant_hz": dominant_hz,
            "organisation": organisation,
            "frequencies_hz": spectra.frequencies_hz,
            "power": power,
            "band_hz": np.array([self.low_hz, self.high_hz]),
            "tolerance_hz": np.array([self.tolerance_hz]),
        }
        irregular = f"no channel repeats at a rate between {self.min_rate_hz:g} and {self.high_hz:g} Hz"
        reasons = dict.fromkeys(values, no_peak) | {"driver_frequency_hz": irregular}
        tables = {"windows": windows} | with_drivers(recording, driver_rows)
        return afframe.Result(table, values, tables, arrays, reasons)

    def _refusal(self, recording: afframe.Recording) -> str:
        needed_ms = FEWEST_CYCLES * 1000 / self.low_hz
        if min(recording.duration_ms, self.window_ms) < needed_ms:
            short = "the recording" if recording.duration_ms < needed_ms else "window_ms"
            return f"{short} is too short: {FEWEST_CYCLES} cycles at {self.low_hz:g} Hz take {needed_ms:g} ms"
        if recording.fs < 2.5 * self.high_hz:
            return f"a sampling rate of {recording.fs:g} Hz is too low for frequencies up to {self.high_hz:g} Hz"
        return ""

    def _spectra(self, recording: afframe.Recording, signals: np.ndarray) -> Spectra:
        return windowed_spectra(
            signals,
            recording.fs,
            window_ms=self.window_ms,
            overlap=self.overlap,
            taper="hamming",
            padded_ms=2 * min(self.window_ms, recording.duration_ms),
            highest_hz=max(ORGANISED_UP_TO_HZ, 3 * self.high_hz),
        )

    def _strongest_peak_hz(self, spectra: Spectra) -> np.ndarray:
        bin_hz = min(1000 / spectra.window_ms, 0.25)
        peaks = spectra.peak_power(self.low_hz - bin_hz, self.high_hz + bin_hz)
        strongest = spectra.power[..., spectra.frequencies_hz >= self.low_hz / 2].max(axis=-1)
        is_real = peaks.max(axis=-1) > SIDE_LOBE_POWER * strongest
        return np.where(is_real, spectra.refined_hz(peaks.argmax(axis=-1)), np.nan)

    def _only_noise(self, recording: afframe.Recording, rows: slice, spectra: Spectra) -> np.ndarray:
        """The channels with neither a peak that chance would not give, nor deflections."""
        power, windows = spectra.averaged().power, (len(spectra.starts_ms) - 1) * (1 - self.overlap) + 1
        frequencies_hz = spectra.frequencies_hz
        in_band = power * spectra.within(self.low_hz - 0.25, self.high_hz + 0.25)
        peak, peaks_hz = in_band.max(axis=1), frequencies_hz[in_band.argmax(axis=1)]
        # The spectrum of brown noise falls, as does that of a bipole's envelope: the level round the peak counts too.
        # Not for virtual electrograms, whose spectra in fibrillation are as broad and steep.
        around = [
            0 if kind == "virtual" else np.median(own[np.abs(frequencies_hz - hz) <= hz / 2])
            for own, hz, kind in zip(power, peaks_hz, recording.kinds[rows], strict=True)
        ]
        level = np.maximum(np.median(power[:, frequencies_hz >= self.low_hz], axis=1), around)
        plain = peak < level * gammainccinv(windows, CHANCE) / gammainccinv(windows, 0.5)
        signals = recording.signals[rows]
        return np.array([flat and is_noise(signals[row].astype(float), recording.fs) for row, flat in enumerate(plain)])

    def _fundamental_hz(self, spectra: Spectra, peak_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rate of which the peak is a harmonic, and how well the signal repeats at that rate."""
        floor_hz = 0.8 * min(self.min_rate_hz, self.low_hz)
        rate_hz, best = peak_hz, spectra.periodicity(peak_hz, floor_hz)
        for harmonic in range(2, min(int(self.high_hz / self.min_rate_hz), 12) + 1):
            slower_hz = peak_hz / harmonic
            repeats = spectra.periodicity(slower_hz, floor_hz, slack=0.06 / harmonic)
            better = (slower_hz >= self.min_rate_hz) & (repeats > np.maximum(best, 0) + HARMONIC_MARGIN)
            rate_hz, best = np.where(better, slower_hz, rate_hz), np.where(better, repeats, best)
        return rate_hz, best

    def _by_downstrokes(
        self, recording: afframe.Recording, rows: slice, rate_hz: np.ndarray, periodicity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A repolarisation wave in mid-cycle doubles a unipolar's rate, but not that of its steep downstrokes."""
        fall = -gaussian_filter1d(recording.signals[rows], DOWNSTROKE_MS * recording.fs / 1000, order=1)
        strokes = np.maximum(fall, 0) ** 2
        sharp = strokes.max(axis=1) > SHARP_CREST * strokes.mean(axis=1)
        sharp &= np.isin(recording.kinds[rows], ("unipolar", "virtual"))
        spectra = self._spectra(recording, strokes)
        beats_hz, repeats = self._fundamental_hz(spectra, self._strongest_peak_hz(spectra))
        harmonic = np.rint(rate_hz / beats_hz)
        slower = (harmonic > 1) & (np.abs(rate_hz / np.maximum(harmonic, 1) - beats_hz) < 0.1)
        slower &= sharp[:, None] & (repeats > 2 * LEAST_PERIODICITY)
        return np.where(slower, beats_hz, rate_hz), np.where(slower, repeats, periodicity)

    def _organisation(self, spectra: Spectra, dominant_hz: np.ndarray) -> np.ndarray:
        peak_hz, frequencies_hz = dominant_hz[..., None], spectra.frequencies_hz
        lowest_hz = np.minimum(self.low_hz, peak_hz - self.peak_width_hz)
        highest_hz = np.maximum(ORGANISED_UP_TO_HZ, peak_hz + self.peak_width_hz)
        power = spectra.power * ((frequencies_hz >= lowest_hz) & (frequencies_hz <= highest_hz))
        harmonic_hz = np.maximum(np.rint(frequencies_hz / peak_hz), 1) * peak_hz
        # A bin counts by the share of its width that lies inside the peak.
        inside = np.clip((self.peak_width_hz - np.abs(frequencies_hz - harmonic_hz)) / frequencies_hz[1] + 0.5, 0, 1)
        with np.errstate(invalid="ignore"):
            return (power * inside).sum(axis=-1) / power.sum(axis=-1)

    def _driver(self, recording: afframe.Recording, regular_hz: np.ndarray) -> tuple[float, list[int]]:
        """The fastest rate that several regular channels share, and the middle of each area that has it."""
        rate_hz = np.where(np.isfinite(regular_hz).mean(axis=1) >= 0.5, _median(regular_hz), np.nan)
        known_hz = np.sort(rate_hz[np.isfinite(rate_hz)])
        if not len(known_hz):
            return np.nan, []
        support = np.searchsorted(known_hz, known_hz, "right") - np.searchsorted(known_hz, known_hz - self.tolerance_hz)
        needed = min(int(np.ceil(0.02 * len(known_hz))) + (len(known_hz) >= 16), support.max())
        top_hz = known_hz[support >= needed].max()
        fastest = (rate_hz <= top_hz) & (rate_hz >= top_hz - self.tolerance_hz)
        driver_hz = float(np.median(rate_hz[fastest]))
        if recording.positions is None or fastest.sum() > LARGEST_DRIVER_SHARE * len(known_hz):
            return driver_hz, []
        areas = connected_areas(fastest & np.isfinite(recording.positions).all(axis=1), adjacency(recording))
        middles = []
        for area in areas:
            if 2 * len(area) >= len(areas[0]):
                points = recording.positions[area]
                middles.append(int(area[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]))
        return driver_hz, middles

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._causality_figures import spectra_figure

        return {"Spectra": spectra_figure(recording, result)} if "power" in result.arrays else {}


def _median(values: np.ndarray) -> np.ndarray:
    """Over the windows; NaN, and no warning, where a channel has none."""
    return pd.DataFrame(values).median(axis=1).to_numpy()
