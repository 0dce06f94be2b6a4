import math

import numpy as np
import pytest

import afframe
from afframe.tissue.solver import Solver

FUNCTIONS = {
    "exp": lambda x: np.exp(10 * x),
    "log": lambda x: np.log(1e-4 + x * x * 100),
    "tanh": np.tanh,
    "powers": lambda x: abs(x) ** 1.5 + (1 + x**2) ** -2 + 2**x + (5 + x) ** 0.37 + np.sqrt(x + 5),
    "choices": lambda x: np.where((x > -1) & ~(x >= 2), np.minimum(x, 0.5), np.clip(x, -2, 3)) + (x < 0) * 3,
    "numpy scalars": lambda x: np.float64(2) / (np.float64(5) - x) - x / (3 / (x + 7)),
}


def evaluated(function, x):
    """Each state grows at the rate f(x), so after 1 ms it holds f(x)."""

    class Probe(afframe.CellModel):
        step_ms = slow_step_ms = 0.5
        fast_states = ("y",)

        def initial_state(self):
            return {"v": 0, "y": 0}

        def equations(self, state, constants):
            return afframe.CellRates(0, rates={"y": function(constants.x)})

    solver = Solver(Probe(), len(x), Probe().initial_state(), {"x": x})
    solver.skip(1)
    return solver.state()["y"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_compiled_functions_agree_with_numpy(name):
    x = np.linspace(-4, 4, 1001).astype(np.float32)
    expected = FUNCTIONS[name](x.astype(float))
    np.testing.assert_allclose(evaluated(FUNCTIONS[name], x), expected, rtol=1e-5, atol=0 if name == "exp" else 2e-6)


def test_a_nan_is_not_swallowed():
    assert np.isnan(evaluated(lambda x: np.exp(np.log(x)), np.array([-1.0, np.nan]))).all()


@pytest.mark.parametrize(
    ("function", "advice"), [(lambda x: x if x > 0 else 0, "np.where"), (math.exp, "numpy's"), (np.sin, "np.sin")]
)
def test_what_cannot_be_compiled_is_named(function, advice):
    with pytest.raises(afframe.AfframeError, match=f"cell 'Probe'.*{advice}"):
        evaluated(function, np.zeros(1))
