"""Candidate activations, and what each looks like on its own and beside its neighbours at the same instant."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse
from scipy.ndimage import maximum_filter1d

from afframe_plugins._noise import noise_sd_mv, quantile
from afframe_plugins.detectors._consensus.cleaning import shared_field, without_hum

SCALES_MS = (1.0, 2.0, 4.0, 8.0)
# The finest scale whose beats are this many noise SDs high finds the candidates.
CLEAR_RATIO = 10.0
# More tall peaks a second than this are ripple, not beats.
MOST_PEAKS_HZ = 20
LOWEST_SHARE = 0.04
RIVAL_REACHES_MS = (12, 30, 60, 110)
SHAPE_LAGS_MS = np.array([-56, -40, -28, -18, -12, -7, -4, -2, 2, 4, 7, 12, 18, 28, 40, 56])
EXCESS_LAGS = [1, 3, 4, 6, 9, 11, 12, 14]
MARGIN_MS = 64


@dataclass(frozen=True)
class Deflections:
    """The candidates of all channels, sorted by channel and then by time.

    Attributes:
        height: against the channel's typical beat.
        waveform: (candidates, lags), of unit length.
        features: (candidates, features): ratios only, so that neither gain nor unit matters.
        neighbour: (channels, slots): rows, or -1.
        distance_mm: (channels, slots): to each neighbour.
    """

    row: np.ndarray
    time_ms: np.ndarray
    height: np.ndarray
    waveform: np.ndarray
    features: np.ndarray
    neighbour: np.ndarray
    distance_mm: np.ndarray
    length_ms: int


class Smoother:
    """Gaussian smoothing and slopes of one set of signals at several scales, from one transform."""

    def __init__(self, signals: np.ndarray) -> None:
        self.count = signals.shape[1]
        self.size = fft.next_fast_len(self.count + 2 * MARGIN_MS, real=True)
        padding = (MARGIN_MS, self.size - self.count - MARGIN_MS)
        padded = np.pad(signals, ((0, 0), padding), mode="edge")
        # Joining the ends leaves the transform no step to ring on.
        ramp = np.sin(np.linspace(0, np.pi / 2, MARGIN_MS // 2, dtype=np.float32)) ** 2
        padded[:, : len(ramp)] = padded[:, -1:] + ramp * (padded[:, :1] - padded[:, -1:])
        self.spectrum = fft.rfft(padded)
        self.radians = 2 * np.pi * fft.rfftfreq(self.size)

    def smooth(self, scale_ms: float, gain: np.ndarray | float = 1.0) -> np.ndarray:
        response = (gain * np.exp(-0.5 * (self.radians * scale_ms) ** 2)).astype(np.complex64)
        return fft.irfft(self.spectrum * response, self.size)[:, MARGIN_MS : MARGIN_MS + self.count]

    def fall(self, scale_ms: float) -> np.ndarray:
        return self.smooth(scale_ms, -1j * np.sin(self.radians))


def typical_peaks(traces: np.ndarray) -> np.ndarray:
    """Along the last axis, the median of each second's highest value."""
    starts = np.linspace(0, traces.shape[-1], max(1, traces.shape[-1] // 1000), endpoint=False).astype(int)
    peaks = np.maximum.reduceat(traces, starts, axis=-1)
    return np.maximum(np.median(peaks, axis=-1), 0.005 * np.abs(peaks).max(axis=-1) + 1e-12)


def activity(signals: np.ndarray, bipolar: bool) -> np.ndarray:
    """(scales, channels, samples): the downward slope, or for bipoles, which have no polarity, the envelope."""
    smoother = Smoother(signals)
    if not bipolar:
        return np.array([smoother.fall(scale_ms) for scale_ms in SCALES_MS])
    traces = []
    for scale_ms in SCALES_MS:
        band = 1 - np.exp(-0.5 * (smoother.radians * 3 * scale_ms) ** 2)
        power = smoother.smooth(scale_ms / 2, band) ** 2 + smoother.smooth(scale_ms / 2, 1j * band) ** 2
        traces.append(np.sqrt(np.maximum(Smoother(power).smooth(1.5), 0)))
    return np.array(traces)


def find_deflections(
    signals: np.ndarray,
    kind: str,
    shared: bool,
    positions_mm: np.ndarray | None,
    neighbour: np.ndarray,
    distance_mm: np.ndarray,
) -> Deflections:
    signals = signals - signals.mean(axis=1, keepdims=True)
    signals = without_hum((signals / (np.abs(signals).max() + 1e-300)).astype(np.float32))
    far_field = np.zeros_like(signals)
    if shared:
        far_field = shared_field(signals, positions_mm if kind == "unipolar" else None)
    local = signals - far_field
    traces = activity(local, kind == "bipolar")
    typical = typical_peaks(traces)
    noise = np.outer(_noise_gains(kind == "bipolar"), noise_sd_mv(local, 1000)) + 1e-3 * typical
    scale = _finest_clear_scale(traces[:3], typical[:3], noise[:3])
    channels = np.arange(len(signals))
    beat = typical[scale, channels]
    main = traces[scale, channels] / beat[:, None]
    rounding = 1e-5 * np.abs(signals).max(axis=1)
    row, at, time_ms = _peaks(main, np.maximum(LOWEST_SHARE, (1.5 * noise[scale, channels] + rounding) / beat))
    height = main[row, at]

    around = np.clip(at[:, None] + SHAPE_LAGS_MS, 0, main.shape[1] - 1)
    waveform = local[row[:, None], around] - local[row, at, None]
    mean = _neighbour_mean(neighbour, distance_mm)
    # The stored weights depend on these features and their order: any change needs a new fit.
    columns = [
        np.log(height),
        *(_squashed(traces[:, row, at] / typical[:, row])),
        *(_squashed(traces[:, row, at] / (height * beat[row]))),
        *_rivals(main, row, at),
        *_squashed(main[row[:, None], around] / height[:, None]).T,
        *_shape(waveform, local.std(axis=1)[row], kind == "bipolar"),
        *_channel_character(main, typical, noise, beat, neighbour)[:, row],
        np.full(len(row), kind == "virtual"),
        np.full(len(row), far_field.any()),
        _squashed((far_field[row, around[:, 6]] - far_field[row, around[:, 9]]) / (8 * height * beat[row])),
        *_beside_neighbours(traces[:3], row, at, neighbour, mean),
        *_shape_less_neighbours(local, row, at, mean, neighbour, distance_mm),
        *(_squashed(traces[s, row, around[:, lag]] / typical[s, row]) for s in (2, 3) for lag in (3, 5, 10, 12)),
    ]
    features = np.array(columns, dtype=np.float32).T
    waveform -= waveform.mean(axis=1, keepdims=True)
    waveform /= np.linalg.norm(waveform, axis=1, keepdims=True) + 1e-12
    return Deflections(row, time_ms, height, waveform, features, neighbour, distance_mm, main.shape[1])


def _finest_clear_scale(traces: np.ndarray, typical: np.ndarray, noise: np.ndarray) -> np.ndarray:
    inner = traces[..., 1:-1]
    tall = (inner > traces[..., :-2]) & (inner >= traces[..., 2:]) & (inner > 0.3 * typical[..., None])
    clear = (typical / noise >= CLEAR_RATIO) & (1000 * tall.mean(axis=-1) <= MOST_PEAKS_HZ)
    noisy = (typical / noise).max(axis=0) < CLEAR_RATIO
    return np.select([clear.any(axis=0), noisy], [clear.argmax(axis=0), (typical / noise).argmax(axis=0)], 2)


def _noise_gains(bipolar: bool) -> np.ndarray:
    """The RMS of each scale's trace in white noise of unit SD, from its response to an impulse."""
    return np.linalg.norm(activity(np.eye(1, 201, 100, dtype=np.float32), bipolar)[:, 0], axis=1)


def _peaks(main: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    inner = main[:, 1:-1]
    row, at = np.nonzero((inner > main[:, :-2]) & (inner >= main[:, 2:]) & (inner > floor[:, None]))
    at += 1
    near = main[row[:, None], np.clip(at[:, None] + np.arange(-4, 5), 0, main.shape[1] - 1)]
    highest = near[:, 4] >= near.max(axis=1)
    before, top, after = near[highest, 3:6].T.astype(float)
    return row[highest], at[highest], at[highest] + (after - before) / (2 * (2 * top - before - after))


def _squashed(ratios: np.ndarray) -> np.ndarray:
    """Linear near 0 and logarithmic far from it, so that no outlier takes the network far from what it has seen."""
    return np.arcsinh(3 * np.clip(ratios, -20, 20))


def _shape(waveform: np.ndarray, channel_sd: np.ndarray, bipolar: bool) -> list[np.ndarray]:
    """The waveform at unit length, and its size. A bipole is turned so that it falls through the candidate."""
    size = np.linalg.norm(waveform, axis=1) + 1e-12
    polarity = np.sign(waveform[:, 5:8].sum(axis=1) - waveform[:, 8:11].sum(axis=1)) if bipolar else 1
    return [*(waveform.T * polarity / size), np.log(size / (channel_sd + 1e-12) + 0.1)]


def _shape_less_neighbours(
    local: np.ndarray,
    row: np.ndarray,
    at: np.ndarray,
    mean: sparse.csr_array,
    neighbour: np.ndarray,
    distance_mm: np.ndarray,
) -> list[np.ndarray]:
    """The waveform that the neighbours do not share; whether there are any; and how near the nearest is."""
    has = (neighbour[row] >= 0).any(axis=1)
    excess = local - mean @ local
    swing = 2 * excess.std(axis=1) + 0.1 * local.std(axis=1) + 1e-12
    around = np.clip(at + SHAPE_LAGS_MS[EXCESS_LAGS, None], 0, local.shape[1] - 1)
    waveform = _squashed((excess[row, around] - excess[row, at]) / swing[row])
    return [*(has * waveform), has, has * np.log(np.clip(distance_mm.min(axis=1), 1, 20))[row]]


def _rivals(main: np.ndarray, row: np.ndarray, at: np.ndarray) -> list[np.ndarray]:
    """The highest value before and after each candidate, within several reaches, against its own."""
    frames = np.pad(np.maximum.reduceat(main, np.arange(0, main.shape[1], 3), axis=1), ((0, 0), (40, 40)))
    columns = []
    for reach_ms in RIVAL_REACHES_MS:
        half = reach_ms // 6
        highest = maximum_filter1d(frames, 2 * half + 1)
        columns += [_squashed(highest[row, at // 3 + 40 + side * (half + 2)] / main[row, at]) for side in (-1, 1)]
    return columns


def _channel_character(
    main: np.ndarray, typical: np.ndarray, noise: np.ndarray, beat: np.ndarray, neighbour: np.ndarray
) -> np.ndarray:
    """(features, channels): how sharp, how clean and how busy each channel is, and how large beside the others."""
    present = neighbour >= 0
    beside = (np.log(typical[1, neighbour] / typical[1, :, None]) * present).sum(axis=1)
    levels = np.sort(np.abs(main[:, ::4]))
    return np.array(
        [
            *_squashed(typical[1:] / typical[:-1]),
            np.log(np.minimum(typical[1] / noise[1], 100)),
            *(_squashed(10 * levels[:, int(share * levels.shape[1])]) for share in (0.5, 0.85)),
            np.clip(beside / np.maximum(present.sum(axis=1), 1), -2, 2),
            # In the middle of a scar the neighbours are as small, but the rest of the array is not.
            *(present.any(axis=1) * np.clip(np.log(typical[:3] / quantile(typical[:3], 0.7)[:, None]), -3, 1)),
        ]
    )


def _neighbour_mean(neighbour: np.ndarray, distance_mm: np.ndarray) -> sparse.csr_array:
    """The matrix that averages each channel's neighbours, the nearest most."""
    present = neighbour >= 0
    weight = (present / distance_mm**2).astype(np.float32)
    weight /= weight.sum(axis=1, keepdims=True) + 1e-12
    return sparse.csr_array((weight[present], (np.nonzero(present)[0], neighbour[present])), (len(neighbour),) * 2)


def _beside_neighbours(
    traces: np.ndarray, row: np.ndarray, at: np.ndarray, neighbour: np.ndarray, mean: sparse.csr_array
) -> list[np.ndarray]:
    """A local deflection is larger here than around; a far field is as large there, and at the same instant."""
    present = neighbour[row] >= 0
    size = np.abs(traces[:, row, at]).max(axis=0) + 1e-12
    there = np.where(present, traces[0][neighbour[row], at[:, None]], 0)
    ratios = [there.max(axis=1) / size, there.min(axis=1) / size]
    for trace in traces:
        excess = trace - mean @ trace
        ratios += [excess[row, at] / size, excess[row, at] / typical_peaks(excess)[row]]
    return [present.any(axis=1) * _squashed(ratio) for ratio in ratios]
