import numpy as np
import pytest

from afframe.tissue.calibration import Calibration
from afframe_meshes.biatrial import Biatrial
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer


def test_a_strip_that_curls_round_a_vein_does_not_bias_the_speed():
    """Shape 1 has such a strip. The same wall in the mean shape needs the same diffusivity."""
    found = [Calibration(Biatrial(edge_mm=1.2, seed=seed).build(), MitchellSchaeffer(), 0.7) for seed in (0, 1)]
    (mean, _), (varied, warning) = (each.diffusivities(0.85, 0.55) for each in found)
    assert not warning
    assert np.sqrt(varied / mean) == pytest.approx([1, 1], abs=0.03)
