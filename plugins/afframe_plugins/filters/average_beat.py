"""Average-beat subtraction of the ventricular far field."""

import numpy as np
from pydantic import Field

from afframe_plugins.filters._beats import TemplateSubtraction


class AverageBeat(TemplateSubtraction):
    """Subtracts each channel's average ventricular beat at every R wave.

    The defaults cover the QRS complex; `after_ms = 450` covers the T wave too. In a window longer than the atrial
    cycle, atrial waves that keep step with the ventricles are part of the average and go with it.
    """

    name = "average-beat"

    after_ms: float = Field(60, ge=10, le=800, description="End of the window after the R wave.")

    def _average(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values.mean(axis=-2, keepdims=True), values.shape)
