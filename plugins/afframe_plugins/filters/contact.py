"""Exclusion of electrodes that do not touch the wall."""

from typing import Literal

import numpy as np
from pydantic import Field

import afframe


class Contact(afframe.Filter):
    """Flags electrodes that are too far from the wall, by the recording's `wall_distance_mm`.

    Valinoti et al. set the limit at the mean distance plus one standard deviation, which came to 13 mm.
    """

    name = "contact"

    rule: Literal["fixed", "mean-plus-sd"] = Field(
        "fixed", description="Use `max_distance_mm`, or this recording's mean distance plus one standard deviation."
    )
    max_distance_mm: float = Field(13, gt=0, le=100, description="The fixed limit.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        distances_mm = recording.info.get("wall_distance_mm", np.empty(0))
        known_mm = distances_mm[np.isfinite(distances_mm)]
        if not len(known_mm):
            note = "No electrode was excluded for lack of contact: the recording holds no distances to the wall."
            return recording.replace(notes=(*recording.notes, note))
        limit_mm = self.max_distance_mm
        if self.rule == "mean-plus-sd":
            limit_mm = known_mm.mean() + (known_mm.std(ddof=1) if len(known_mm) > 1 else 0)
        far = {
            channel: f"no contact: {distance_mm:.1f} mm from the wall, and the limit is {limit_mm:.1f} mm"
            for channel, distance_mm in zip(recording.channels, distances_mm, strict=True)
            if distance_mm > limit_mm + 1e-9
        }
        note = f"{len(far)} of {len(known_mm)} electrodes are over {limit_mm:.1f} mm from the wall and were excluded."
        return recording.replace(bad={**recording.bad, **far}, notes=(*recording.notes, note))
