"""A multivariate autoregressive model, and the directed measures that follow from it.

In every matrix, entry (i, j) is the flow from channel j to channel i.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg


@dataclass(frozen=True, eq=False)
class Autoregression:
    """x(n) = Σ A_l x(n − l) + e(n): `coefficients` is (order, channels, channels), `noise` the covariance of e."""

    coefficients: np.ndarray
    noise: np.ndarray

    @classmethod
    def fit(cls, signals: np.ndarray, order: int, ridge: float) -> "Autoregression":
        """Least squares, with a penalty that acts like white noise of `ridge` times each channel's variance."""
        channels, samples = signals.shape
        past = np.vstack([signals[:, order - lag : samples - lag] for lag in range(1, order + 1)])
        present = signals[:, order:]
        gram = past @ past.T
        gram[np.diag_indices_from(gram)] *= 1 + ridge
        weights = linalg.cho_solve(linalg.cho_factor(gram), past @ present.T).T
        errors = present - weights @ past
        noise = errors @ errors.T / errors.shape[1] + np.diag(ridge * present.var(axis=1))
        return cls(weights.reshape(channels, order, channels).transpose(1, 0, 2), noise)

    def at(self, cycles_per_sample: np.ndarray) -> "Flows":
        lags = np.arange(1, len(self.coefficients) + 1)
        turns = np.exp(-2j * np.pi * np.outer(cycles_per_sample, lags))
        whitening = np.eye(len(self.noise)) - np.tensordot(turns, self.coefficients, 1)
        return Flows(whitening, np.linalg.inv(whitening), self.noise)


@dataclass(frozen=True, eq=False)
class Flows:
    """The model at some frequencies: Ā(f) and its inverse H(f), each (frequencies, channels, channels)."""

    whitening: np.ndarray
    transfer: np.ndarray
    noise: np.ndarray

    def dtf(self) -> np.ndarray:
        """The directed transfer function: each sender's share of what a channel receives, by any path."""
        return np.abs(self.transfer) / np.linalg.norm(self.transfer, axis=2, keepdims=True)

    def pdc(self) -> np.ndarray:
        """Partial directed coherence: each receiver's share of what a channel sends directly."""
        return np.abs(self.whitening) / np.linalg.norm(self.whitening, axis=1, keepdims=True)

    def direct_dtf(self, band: slice) -> np.ndarray:
        """The DTF normalised over the frequencies `band`, times the partial coherence, which only direct links have."""
        inflow = np.sqrt((np.abs(self.transfer[band]) ** 2).sum(axis=(0, 2)))
        inverse_spectrum = np.abs(self.whitening.conj().transpose(0, 2, 1) @ np.linalg.inv(self.noise) @ self.whitening)
        own = np.sqrt(np.diagonal(inverse_spectrum, axis1=1, axis2=2))
        return np.abs(self.transfer) / inflow[:, None] * inverse_spectrum / (own[:, :, None] * own[:, None, :])

    def influence(self) -> np.ndarray:
        """(frequencies, channels): the mean, over the other channels m, of the influence ratio DTF_mk / DTF_mm."""
        gain = np.abs(self.transfer)
        return outflow(gain / np.diagonal(gain, axis1=1, axis2=2)[:, :, None])


def outflow(flows: np.ndarray) -> np.ndarray:
    """Each sender's mean flow to the other channels."""
    return (flows.sum(axis=-2) - np.diagonal(flows, axis1=-2, axis2=-1)) / (flows.shape[-1] - 1)
