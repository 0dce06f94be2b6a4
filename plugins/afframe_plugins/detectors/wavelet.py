"""Activation by the modulus maxima of a wavelet transform.

After Marques et al., "Non-invasive characterization of atrial arrhythmic driving mechanisms in computer models",
Computing in Cardiology 2019, which names the approach and no more. We chose:

- The wavelet is the first derivative of a Gaussian, so the transform is the slope at each scale. Scales halve.
- An activation is a maximum of the falling slope that persists from the coarsest scale to the finest, which times it.
- Its strength is the geometric mean of its slopes. It must reach `threshold` of the channel's usual strongest, and be
  the strongest within `refractory_ms`.
"""

import numpy as np
from pydantic import Field
from scipy import fft
from scipy.signal import find_peaks

import afframe
from afframe.signal import peak_times_ms
from afframe_plugins.detectors._activity import NOISE_ONLY, SHORTEST_MS, is_noise

BODY_SCALE_MS, CONTACT_SCALE_MS = 16.0, 8.0
SAMPLES_AT_ONCE = 2**18


class Wavelet(afframe.Detector):
    """Marks the downstrokes that stand out at every scale of a wavelet transform."""

    name = "wavelet"
    accepts = ("body", "unipolar", "virtual")

    coarsest_ms: float | None = Field(
        None, gt=0, le=200, description="SD of the widest Gaussian; default: 16 on the body surface, else 8."
    )
    scales: int = Field(3, ge=1, le=8, description="Number of scales, each half the one before.")
    threshold: float = Field(0.3, gt=0, lt=1, description="Least strength, as a share of the usual strongest.")
    refractory_ms: float = Field(90, gt=0, description="Shortest interval between two activations.")

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        if recording.duration_ms < SHORTEST_MS or recording.signals.shape[1] < 8:
            why = f"the recording is shorter than {SHORTEST_MS} ms or 8 samples"
            return afframe.Activations({}, reasons=dict.fromkeys(recording.channels, why))
        times: dict[str, np.ndarray] = {}
        reasons = {}
        on_body = np.array(recording.kinds) == "body"
        for rows, default_ms in (
            (np.flatnonzero(on_body), BODY_SCALE_MS),
            (np.flatnonzero(~on_body), CONTACT_SCALE_MS),
        ):
            widths = (self.coarsest_ms or default_ms) * recording.fs / 1000 / 2 ** np.arange(self.scales)
            count = max(SAMPLES_AT_ONCE // recording.signals.shape[1], 1)
            for first in range(0, len(rows), count):
                block = rows[first : first + count]
                falls = _falls(recording.signals[block], widths)
                for row in block[_rough(falls) | ~on_body[block]]:
                    if is_noise(recording.signals[row].astype(float), recording.fs):
                        reasons[recording.channels[row]] = NOISE_ONLY
                found = self._times_ms(falls, widths, recording.fs)
                times |= {recording.channels[row]: times_ms for row, times_ms in zip(block, found, strict=True)}
        return afframe.Activations({name: times[name] for name in times if name not in reasons}, reasons=reasons)

    def _times_ms(self, falls: list[np.ndarray], widths: np.ndarray, fs: float) -> list[np.ndarray]:
        rows, samples, strengths = _maxima_lines(falls, widths)
        lines = np.zeros(falls[0].shape, dtype=np.float32)
        lines[rows, samples] = strengths
        length = falls[0].shape[1]
        seconds = np.linspace(0, length, max(int(length / fs), 1), endpoint=False).astype(int)
        usual = np.median(np.maximum.reduceat(lines, seconds, axis=1), axis=1)
        lines[lines < self.threshold * usual[:, None]] = 0
        # All channels are searched as one, each padded so that its refractory periods stay its own.
        gap = max(self.refractory_ms * fs / 1000, 1)
        padding = ((0, 0), (1, min(int(gap), length) + 1))
        peaks = find_peaks(np.pad(lines, padding).ravel(), distance=min(gap, length))[0]
        times_ms = peak_times_ms(np.pad(falls[-1], padding, "edge").ravel(), peaks, fs)
        starts = np.arange(len(lines)) * (length + sum(padding[1]))
        rows = np.searchsorted(starts, peaks, "right") - 1
        times_ms = np.clip(times_ms - (starts[rows] + 1) * 1000 / fs, 0, (length - 1) * 1000 / fs)
        return np.split(times_ms, np.searchsorted(peaks, starts[1:]))


def _falls(signals: np.ndarray, widths: np.ndarray) -> list[np.ndarray]:
    """The falling slope after smoothing by a Gaussian of each width, in samples."""
    margin, samples = round(4 * widths[0]) + 8, signals.shape[1]
    points = fft.next_fast_len(samples + 2 * margin, real=True)
    centred = (signals - signals.mean(axis=1, keepdims=True)).astype(np.float32)
    spectrum = fft.rfft(np.pad(centred, ((0, 0), (margin, points - samples - margin)), "edge"))
    radians = 2 * np.pi * fft.rfftfreq(points)
    kernels = (-1j * np.sin(radians) * np.exp(-((radians * widths[:, None]) ** 2) / 2)).astype(np.complex64)
    return [fft.irfft(spectrum * kernel, points)[:, margin : margin + samples] for kernel in kernels]


def _rough(falls: list[np.ndarray]) -> np.ndarray:
    """Which leads might be noise, whose slope grows 2.8-fold a scale. The rest are spared the dearer test."""
    return falls[-1].std(axis=1) >= 2 ** (len(falls) - 1) * falls[0].std(axis=1)


def _maxima_lines(falls: list[np.ndarray], widths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Follow each coarse maximum down the scales: its channel, its finest sample and its strength."""
    coarse = falls[0]
    middle = coarse[:, 1:-1]
    rows, samples = np.nonzero((middle > coarse[:, :-2]) & (middle >= coarse[:, 2:]) & (middle > 0))
    samples = samples + 1
    strengths = coarse[rows, samples] ** (1 / len(falls))
    for fall, width in zip(falls[1:], widths, strict=False):
        reach = max(round(width), 1)
        near = np.clip(samples[:, None] + np.arange(-reach, reach + 1), 0, fall.shape[1] - 1)
        samples = near[np.arange(len(near)), fall[rows[:, None], near].argmax(axis=1)]
        strengths *= np.maximum(fall[rows, samples], 0) ** (1 / len(falls))
    return rows, samples, strengths
