"""The detector "example", a plugin for afframe."""

import numpy as np
from pydantic import Field
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

import afframe


class ExampleDetector(afframe.Detector):
    """Marks steep downstrokes of the smoothed electrogram."""

    name = "example"
    accepts = ("unipolar", "bipolar", "virtual")

    smoothing_ms: float = Field(2, gt=0, le=20, description="Standard deviation of the smoothing.")
    threshold: float = Field(0.4, gt=0, le=1, description="Least slope, as a share of the channel's steep slopes.")
    refractory_ms: float = Field(80, gt=0, le=2000, description="Shortest interval between two activations.")

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        samples_per_ms = recording.fs / 1000
        times_ms = {}
        for channel, signal in zip(recording.channels, recording.signals, strict=True):
            # Your method goes here. `signal` is one good channel, in mV.
            fall = -gaussian_filter1d(signal, self.smoothing_ms * samples_per_ms, order=1, mode="nearest")
            height = self.threshold * np.percentile(fall, 99.8)
            peaks, _ = find_peaks(fall, height=height, distance=max(1, self.refractory_ms * samples_per_ms))
            times_ms[channel] = peaks / samples_per_ms
        return afframe.Activations(times_ms)


@afframe.hookimpl
def afframe_detectors() -> list[type[afframe.Detector]]:
    return [ExampleDetector]
