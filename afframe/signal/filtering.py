"""Zero-phase filters along the last axis: they move no deflection in time."""

from collections.abc import Callable

import numpy as np
from scipy import signal as dsp

from afframe.model import AfframeError

HIGHEST_SHARE_OF_RATE = 0.45
BLOCK_SAMPLES = 2_000_000


def by_blocks(function: Callable[[np.ndarray], np.ndarray], signals: np.ndarray) -> np.ndarray:
    """Apply `function` to a few rows at a time in double precision, so that its temporaries stay small."""
    signals = np.asarray(signals)
    rows = signals.reshape(-1, signals.shape[-1])
    step = max(1, BLOCK_SAMPLES // rows.shape[1])
    dtype = np.float32 if signals.dtype == np.float32 else np.float64
    blocks = [
        function(rows[at : at + step].astype(float)).astype(dtype, copy=False) for at in range(0, len(rows), step)
    ]
    return np.concatenate(blocks).reshape(*signals.shape[:-1], -1)


def zero_phase(sections: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """Run a filter, given as second-order sections, forwards and backwards over signals of any length.

    The ends are mirrored for as long as the filter rings. A high-pass so takes its baseline from a stretch of signal,
    not from the first sample, which may lie on a deflection.
    """
    slowest_pole = max(np.abs(np.roots(section[3:])).max() for section in sections)
    ringing = int(5 / max(1 - slowest_pole, 1e-9))
    length = np.shape(signals)[-1]
    padding = max(min(ringing, 4 * length), 8)

    def run(rows: np.ndarray) -> np.ndarray:
        padded = np.pad(rows, [(0, 0), (padding, padding)], mode="reflect")
        padded[:, [0, -1]] = np.column_stack([padded[:, :padding].mean(axis=1), padded[:, -padding:].mean(axis=1)])
        return dsp.sosfiltfilt(sections, padded, padlen=0)[:, padding:-padding]

    return by_blocks(run, signals)


def band_pass(
    signals: np.ndarray, fs: float, low_hz: float | None, high_hz: float | None, order: int = 2
) -> np.ndarray:
    """A Butterworth filter, forwards and backwards, so that each edge is 6 dB down.

    An edge that is None or 0 is left open. So is an upper edge above 0.45 `fs`, where there is nothing to remove.
    """
    if low_hz and high_hz and low_hz >= high_hz:
        raise AfframeError(f"the band's lower edge ({low_hz:g} Hz) must be below its upper edge ({high_hz:g} Hz).")
    sections = []
    if low_hz:
        _require_rate(fs, low_hz)
        sections.append(dsp.butter(order, low_hz, "highpass", fs=fs, output="sos"))
    if high_hz and high_hz <= HIGHEST_SHARE_OF_RATE * fs:
        sections.append(dsp.butter(order, high_hz, "lowpass", fs=fs, output="sos"))
    return zero_phase(np.vstack(sections), signals) if sections else np.array(signals)


def _require_rate(fs: float, frequency_hz: float) -> None:
    if frequency_hz >= HIGHEST_SHARE_OF_RATE * fs:
        raise AfframeError(
            f"a filter at {frequency_hz:g} Hz needs a sampling rate above "
            f"{frequency_hz / HIGHEST_SHARE_OF_RATE:.0f} Hz; the recording has {fs:g} Hz."
        )
