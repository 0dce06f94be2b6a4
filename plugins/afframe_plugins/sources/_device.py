"""The acquisition chain that all devices share, and the surface ECG that is taken beside each."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

import afframe
from afframe_plugins.sources._amplifier import band_passed, sampled
from afframe_plugins.sources._body import CHEST, ECG_ELECTRODES, Body
from afframe_plugins.sources._ventricles import moments_ua_mm, qrs_onsets_ms

_RA, _LA, _LL, *_CHEST = np.eye(ECG_ELECTRODES)
ECG_LEADS = {
    "I": _LA - _RA,
    "II": _LL - _RA,
    "III": _LL - _LA,
    "aVR": _RA - (_LA + _LL) / 2,
    "aVL": _LA - (_RA + _LL) / 2,
    "aVF": _LL - (_RA + _LA) / 2,
} | {name: electrode - (_RA + _LA + _LL) / 3 for name, electrode in zip(CHEST, _CHEST, strict=True)}
ECG_BAND_HZ = (0.05, 150.0)
SKIN_SHARE = 0.3  # of a device's noise, mains and wander, which its ECG leads get
MAINS_HARMONICS = {1: 1.0, 3: 0.4, 5: 0.25}
DEAD = "the electrode is dead"


class Device(afframe.Source):
    """A source whose last sensors are the nine ECG electrodes.

    The chain, in order: the ventricles' far field; anti-aliased sampling; dead electrodes; noise, mains and wander at
    each electrode; the device's leads; its pass band.
    """

    acquisition: ClassVar[tuple[str, ...]] = (
        "fs",
        "high_pass_hz",
        "low_pass_hz",
        "ventricles",
        "av_ratio",
        "noise_mv",
        "mains_mv",
        "mains_hz",
        "wander_mv",
        "dead_share",
    )
    _ecg_leads: ClassVar[tuple[str, ...]] = ("I", "II", "aVF", "V1")
    _ecg_share: ClassVar[float] = SKIN_SHARE

    fs: float = Field(1000, ge=100, le=10_000, description="Sampling rate in Hz.")
    high_pass_hz: float = Field(0.5, ge=0, le=40, description="Lower edge of the amplifier's band; 0 for none.")
    low_pass_hz: float = Field(500, gt=0, le=5000, description="Upper edge of the amplifier's band.")
    ventricles: bool = Field(True, description="Add the ventricles' QRS and T to every channel.")
    av_ratio: int | None = Field(
        None, ge=2, le=4, description="Atrial waves to each QRS in a regular tachycardia; by default drawn per case."
    )
    noise_mv: float = Field(0.02, ge=0, le=10, description="RMS white noise at each electrode, before the band.")
    mains_mv: float = Field(0.01, ge=0, le=10, description="Typical amplitude of mains hum at an electrode.")
    mains_hz: float = Field(50, ge=10, le=400, description="Mains frequency.")
    wander_mv: float = Field(0.1, ge=0, le=10, description="RMS baseline wander at each electrode, before the band.")
    dead_share: float = Field(0, ge=0, le=0.5, description="Share of the electrodes that give only interference.")

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.low_pass_hz <= self.high_pass_hz:
            raise ValueError(f"low_pass_hz ({self.low_pass_hz:g}) must be above high_pass_hz ({self.high_pass_hz:g}).")
        return self

    def _electrodes(
        self, sensed: afframe.Sensed, body: Body, ventricular_field: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sampled potentials of the device's electrodes and of the ECG's, and which of the former are dead."""
        signals = sampled(sensed.potentials_mv, sensed.fs, self.fs)
        count = len(signals) - ECG_ELECTRODES
        if self.ventricles:
            field = np.vstack([ventricular_field, body.ventricles_on_skin(body.ecg_weights)])
            signals += field @ sampled(self._ventricular_moments(sensed), sensed.fs, self.fs)
        # A stream for each, so that changing one leaves the others as they were.
        dying, hissing, humming, drifting = rng.spawn(4)
        dead = np.zeros(count, dtype=bool)
        dead[dying.permutation(count)[: round(self.dead_share * count)]] = True
        signals[:count][dead] = 0
        levels = np.concatenate([np.where(dead, 3.0, 1.0), np.full(ECG_ELECTRODES, self._ecg_share)])[:, None]
        times_s = np.arange(signals.shape[1]) / self.fs
        signals += levels * self.noise_mv * hissing.standard_normal(signals.shape, dtype=np.float32)
        signals += levels * self.mains_mv * _mains(len(signals), times_s, self.mains_hz, self.fs, humming)
        signals += levels * self.wander_mv * _wander(len(signals), times_s, _breathing(sensed, times_s), drifting)
        return signals[:count], signals[count:], dead

    def _ventricular_moments(self, sensed: afframe.Sensed) -> np.ndarray:
        times_ms = np.arange(sensed.potentials_mv.shape[1]) * 1000 / sensed.fs
        rng = np.random.default_rng([sensed.case_seed, 0])
        onsets_ms = qrs_onsets_ms(np.sort(sensed.av_node_times_ms), times_ms[-1] + 50, self.av_ratio, rng)
        return moments_ua_mm(onsets_ms, times_ms, _breathing(sensed, times_ms / 1000))

    def _band_passed(self, signals: np.ndarray) -> np.ndarray:
        return band_passed(signals, self.fs, self.high_pass_hz, self.low_pass_hz)

    def _beside_ecg(
        self, recording: afframe.Recording, ecg_electrodes: np.ndarray, body: Body, notes: Sequence[str] = ()
    ) -> afframe.Recording:
        leads = np.array([ECG_LEADS[name] for name in self._ecg_leads]) @ ecg_electrodes
        unknown = np.full(len(leads), np.nan)
        return recording.replace(
            signals=np.vstack([recording.signals, band_passed(leads, self.fs, *ECG_BAND_HZ)], dtype=np.float32),
            kinds=recording.kinds + ("ecg",) * len(leads),
            channels=recording.channels + self._ecg_leads,
            positions=np.vstack([np.asarray(recording.positions), np.column_stack([unknown] * 3)]),
            info={name: np.concatenate([values, unknown]) for name, values in recording.info.items()},
            notes=(*notes, *body.notes),
        )


def _breathing(sensed: afframe.Sensed, times_s: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng([sensed.case_seed, 1])
    return np.sin(2 * np.pi * (rng.uniform(0.2, 0.3) * times_s + rng.random()))


def _mains(count: int, times_s: np.ndarray, mains_hz: float, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Mostly common to all electrodes, so a bipole keeps only their imbalance. The grid is never quite on pitch."""
    phase = 2 * np.pi * ((mains_hz + rng.normal(0, 0.02)) * times_s + rng.random())
    hum = sum(
        (share * np.exp(1j * order * phase) for order, share in MAINS_HARMONICS.items() if order * mains_hz < fs / 2),
        start=np.zeros(len(phase), dtype=complex),
    )
    return rng.normal([1, 0], 0.3, (count, 2)) @ np.array([hum.imag, hum.real])


def _wander(count: int, times_s: np.ndarray, breathing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Breathing and slower drifts, mixed differently at each electrode, with an RMS of 1 on average."""
    drifts = np.sin(2 * np.pi * (rng.uniform(0.03, 0.5, (8, 1)) * times_s + rng.random((8, 1))))
    return rng.standard_normal((count, 9)) @ np.vstack([breathing, drifts / np.sqrt(8)])
