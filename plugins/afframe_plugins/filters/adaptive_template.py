"""The ventricular template of Ravelli and Masè."""

import numpy as np
from pydantic import Field

from afframe_plugins.filters._beats import FEWEST_BEATS, TemplateSubtraction


class AdaptiveTemplate(TemplateSubtraction):
    """Subtracts, at each R wave, the mean of the last ten 100 ms windows, so that the template follows slow change.

    Ravelli and Masè, "A time-domain approach for the identification of atrial fibrillation drivers".

    Where we had to choose:
    - The window is centred on the R wave, and the present beat is one of the ten.
    - The first ten beats share one template, their mean.
    - The template is made to start and end at zero.
    """

    name = "adaptive-template"

    beats: int = Field(10, ge=FEWEST_BEATS, le=1000, description="Number of beats in the template.")

    def _average(self, values: np.ndarray) -> np.ndarray:
        beats = values.shape[-2]
        count = min(self.beats, beats)
        totals = np.insert(values.cumsum(axis=-2), 0, 0, axis=-2)
        ends = np.maximum(np.arange(1, beats + 1), count)
        return (totals[..., ends, :] - totals[..., ends - count, :]) / count
