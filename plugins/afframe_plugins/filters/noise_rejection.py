"""Flags electrograms with a bad signal-to-noise ratio."""

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins._locality import local_signals
from afframe_plugins._noise import noise_sd_mv, rs_template
from afframe_plugins.detectors._activity import typical_peak

MAINS_HZ = np.array([50.0, 60.0])
DOWNSTROKE_MS = 5.0
FEWEST_FOR_COMPARISON, LIKE_SHARE = 16, 0.7
ATRIAL_KINDS = ("unipolar", "bipolar", "virtual")


class NoiseRejection(afframe.Filter):
    """Flags electrograms whose deflections do not stand out from broadband noise and mains hum.

    Zeemering et al. give no rule. Ours compares the typical steepest slope of each second with the SD of the slope
    of the noise and hum. White noise alone reaches about 3.3, and hum alone 1.4.

    On a dense array the far field is noise too: over scar it is all that an electrode sees, and little is left once
    the neighbours' mean is subtracted.
    """

    name = "noise-rejection"

    min_ratio: float = Field(4.5, gt=0, le=1000, description="Lowest ratio of a deflection's slope to the noise's SD.")
    min_slope_share: float = Field(
        0.25, ge=0, le=1, description="On a grid: lowest local slope, against the upper quartile of its electrodes'."
    )

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        bad = dict(recording.bad)
        template = rs_template(DOWNSTROKE_MS, recording.fs).astype(recording.signals.dtype)
        seconds = np.arange(min(recording.signals.shape[1], round(recording.fs))) / recording.fs
        mains = np.exp(2j * np.pi * np.outer(seconds, MAINS_HZ[recording.fs > 2 * MAINS_HZ]))
        broadband = noise_sd_mv(recording.signals, recording.fs)
        peaks = {}
        for row, channel in enumerate(recording.channels):
            if recording.kinds[row] in ATRIAL_KINDS:
                slope = np.convolve(recording.signals[row] - recording.signals[row, 0], template, mode="valid")
                noise = np.hypot(broadband[row], _hum_sd(slope, mains))
                peak = typical_peak(np.abs(slope), recording.fs)
                if peak < self.min_ratio * noise:
                    bad[channel] = f"its deflections are only {peak / noise:.1f} times the noise"
                elif channel not in bad and np.isfinite(peak):
                    peaks[channel] = peak
        if recording.layout and recording.layout.kind == "grid" and len(peaks) >= FEWEST_FOR_COMPARISON:
            bad |= self._only_far_field(recording, peaks)
        count = len(bad) - len(recording.bad)
        note = f"{count} of {len(recording.of_kind(*ATRIAL_KINDS))} electrograms were rejected as noise or far field."
        return recording.replace(bad=bad, notes=(*recording.notes, *[note] * bool(count)))

    def _only_far_field(self, recording: afframe.Recording, peaks: dict[str, float]) -> dict[str, str]:
        """Little of its own, and weak and blunt too. A low gain is as sharp as the others, and a fast wave as steep."""
        narrow, wide = (rs_template(times * DOWNSTROKE_MS, recording.fs) for times in (1, 4))
        local = {
            channel: typical_peak(np.abs(np.convolve(signal, narrow.astype(signal.dtype), "valid")), recording.fs)
            for channel, signal in zip(peaks, local_signals(recording.select(list(peaks))), strict=True)
            if signal is not None
        }
        usual = np.quantile(list(local.values()), 0.75) if local else 0

        def character(channel: str) -> np.ndarray:
            """How steep and how sharp it is."""
            signal = recording.signals[recording.channels.index(channel)]
            broad = typical_peak(np.abs(np.convolve(signal - signal[0], wide, "valid")), recording.fs)
            return np.array([peaks[channel], peaks[channel] / broad])

        weak = [channel for channel, peak in local.items() if peak < self.min_slope_share * usual]
        strong = [channel for channel, peak in local.items() if peak >= usual][:FEWEST_FOR_COMPARISON]
        least = LIKE_SHARE * np.median([character(channel) for channel in strong], axis=0) if weak else 0
        return {
            channel: f"it sees only far field: its local slope is {local[channel] / usual:.0%} of the array's"
            for channel in weak
            if (character(channel) < least).all()
        }


def _hum_sd(signal: np.ndarray, mains: np.ndarray) -> float:
    """From blocks of one second, within which the mains frequency does not drift."""
    length = min(len(signal), len(mains))
    blocks = signal[: len(signal) // length * length].reshape(-1, length)
    return float(np.sqrt(2) * np.abs(blocks @ mains[:length]).mean(axis=0).max(initial=0) / length)
