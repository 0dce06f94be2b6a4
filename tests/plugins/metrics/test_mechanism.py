"""On solver cases of a shape that the model was not made from, and on fields of dipoles in a cylinder."""

import numpy as np
import pytest

import afframe

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HEIGHT, TURN = (axis.ravel() for axis in np.meshgrid(np.linspace(-190, 190, 10), np.arange(16) / 16))
VEST = np.column_stack([-175 * np.cos(2 * np.pi * TURN), -140 * np.sin(2 * np.pi * TURN), HEIGHT])
TIMES_S = np.arange(1000) / 250


def field(waves, place_mm=(0, 0, 40)):
    """Of a dipole whose three components are `waves`."""
    away = VEST - place_mm
    return 1000 * away / np.linalg.norm(away, axis=1, keepdims=True) ** 3 @ waves


def measured(signals, positions=VEST):
    return afframe.measure(afframe.Recording(signals, 250, "body", positions=positions), "mechanism")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    study = {
        "duration_s": 2,
        "anatomy": {"use": "biatrial", "edge_mm": 1.2, "seed": 7},
        "arrhythmias": [{"use": "flutter", "site": "tricuspid-valve"}, {"use": "focal", "site": "la-lateral-wall"}],
        "sources": [{"use": "bspm", "leads": 192}],
        "analyses": [{"label": "body", "recipe": "marques", "metrics": ["torso-frequency", "mechanism"]}],
    }
    return afframe.run(study, tmp_path_factory.mktemp("mechanism") / "run", report=False)


@pytest.mark.parametrize(("case", "chamber"), [("flutter", "ra"), ("focal", "la")])
def test_an_unseen_heart_is_named_under_its_ventricles(simulated, case, chamber):
    summary = afframe.measure(simulated.recording(case, "bspm"), "mechanism").summary
    assert (summary["mechanism"], summary["driver_chamber"]) == (case, chamber)
    scores = simulated.scores.query("case == @case").set_index("quantity")["value"]
    assert scores[["mechanism_correct", "chamber_correct"]].tolist() == [1, 1]
    assert scores["driver_frequency_error_hz"] < 0.1


@pytest.mark.parametrize(("left_hz", "right_hz", "chamber"), [(7, 5.3, "la"), (5.3, 7, "ra")])
def test_fibrillation_is_a_rotor_in_the_faster_atrium(left_hz, right_hz, chamber):
    rng = np.random.default_rng(0)
    left, right = (
        np.sin(2 * np.pi * rate_hz * TIMES_S + rng.normal(0, 0.1, (3, len(TIMES_S))).cumsum(axis=1))
        for rate_hz in (left_hz, right_hz)
    )
    summary = measured(field(left, (25, 15, 55)) + field(right, (-15, -25, 30))).summary
    assert (summary["mechanism"], summary["driver_chamber"]) == ("rotor", chamber)


STEADY = np.sin(2 * np.pi * 4 * TIMES_S + np.arange(3)[:, None])
SINUS = np.ones((3, 1)) * np.exp(60 * (np.cos(2 * np.pi * 1.2 * TIMES_S) - 1))
FRONT = VEST[:, 1] < 0


@pytest.mark.parametrize(
    ("signals", "positions", "why"),
    [
        (field(STEADY)[:, :300], VEST, "too short"),
        (field(STEADY)[:1], VEST[:1], "positions"),
        (field(STEADY), None, "positions"),
        (field(STEADY)[FRONT & (VEST[:, 0] > 0)][:30], VEST[FRONT & (VEST[:, 0] > 0)][:30], "32 leads"),
        (field(STEADY)[FRONT], VEST[FRONT], "the back"),
        (field(STEADY), np.random.default_rng(0).permutation(VEST), "positions are wrong"),
        (0.01 * np.random.default_rng(0).normal(size=(len(VEST), 1000)), VEST, "noise"),
        (field(SINUS), VEST, "too slow"),
        (0 * field(STEADY), VEST, "flat"),
    ],
)
def test_what_cannot_be_named_is_nan_with_a_reason(signals, positions, why):
    result = measured(signals, positions)
    assert np.isnan(result.summary["mechanism"])
    assert np.isnan(result.summary["driver_chamber"])
    assert why in result.reasons["mechanism"]
