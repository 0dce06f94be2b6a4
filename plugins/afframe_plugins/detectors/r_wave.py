"""Ventricular beats on the ECG."""

import afframe
from afframe.signal import r_waves


class RWave(afframe.Detector):
    """Marks the R waves. They are found on all leads together, so every lead gets the same times."""

    name = "r-wave"
    accepts = ("ecg",)

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        found = r_waves(recording)
        reasons = dict.fromkeys(recording.channels, found.reason) if found.reason else {}
        return afframe.Activations(dict.fromkeys(recording.channels, found.times_ms), reasons=reasons)
