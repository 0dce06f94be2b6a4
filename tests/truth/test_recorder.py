"""The truth of voltage that is built from known activation times, with no solver."""

import numpy as np
import pytest

import afframe
from afframe.truth import TruthRecorder

SIDE = 61


@pytest.fixture(scope="module")
def sheet():
    """A 60 mm square with 1 mm edges; the endocardium is z = 0 and the outside is above it."""
    x, y, z = np.meshgrid(np.arange(SIDE), np.arange(SIDE), [0, 1], indexing="ij")
    points = np.column_stack([x.ravel(), y.ravel(), z.ravel()]).astype(float)
    node = np.arange(len(points)).reshape(x.shape)[..., 0]
    a, b, c, d = (corner.ravel() for corner in (node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]))
    triangles = np.concatenate([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    tetrahedra = np.column_stack([triangles, triangles[:, 0] + 1])
    return afframe.Anatomy(
        points=points,
        tetrahedra=tetrahedra,
        fibres=np.tile([1.0, 0, 0], (len(tetrahedra), 1)),
        depth=points[:, 2],
        regions=np.zeros(len(points), int),
        region_names=("la-wall",),
        endocardium={"la": triangles},
        epicardium={"la": triangles + 1},
    )


def observe(anatomy, age_ms, intended, *, position=None, coupling=1.0, duration_ms=1200, watched=(), batch=100):
    """`age_ms(times)` is each node's time since the foot of its last upstroke, which passes -30 mV 1 ms later."""
    substrate = afframe.Substrate(0.8, 0.4, coupling)
    stimuli = (afframe.Stimulus(np.array([0]), np.array([200.0])),) if intended in ("sinus", "focal") else ()
    protocol = afframe.Protocol(intended, substrate, stimuli, position, startup_ms=200)
    recorder = TruthRecorder(anatomy, protocol, duration_ms, watched)
    times = np.arange(-200, duration_ms, 1.0)
    for start in range(0, len(times), batch):
        now = times[start : start + batch]
        voltage = np.interp(age_ms(now[:, None]), [0, 2, 60, 90], [-80, 20, -10, -80])
        recorder.take(voltage.astype(np.float32), now)
    return recorder


def periodic(delay_ms, cycle_ms):
    return lambda times: (times - delay_ms) % cycle_ms


def spiral(anatomy, centre, cycle_ms, charge=1):
    x, y = (anatomy.points[:, :2] - centre).T
    return charge * np.arctan2(y, x) / (2 * np.pi) * cycle_ms + np.hypot(x, y) / 0.6


@pytest.mark.parametrize("batch", [7, 100])
def test_a_focus_is_found_with_its_rate_speed_and_activation_times(sheet, batch):
    delay = np.linalg.norm(sheet.points[:, :2] - [20, 35], axis=1) / 0.7 + 10.3
    recorder = observe(sheet, periodic(delay, 250), "focal", position=np.array([20, 35, 0]), watched=[900], batch=batch)
    truth = recorder.finish()
    assert (truth.mechanism, truth.driver_chamber, truth.warnings) == ("focal", "la", ())
    assert truth.driver_frequency_hz == pytest.approx(4, abs=1e-3)
    assert truth.driver_position_mm == pytest.approx((20, 35, 0), abs=2)
    assert truth.summary["velocity_m_s"] == pytest.approx(0.7, rel=0.01)
    assert truth.singularities.empty
    np.testing.assert_allclose(recorder.activations(900), delay[900] + 1 + 250 * np.arange(5), atol=0.01)
    np.testing.assert_allclose(truth.maps["activation_time_ms"], delay[truth.nodes] + 1, atol=0.01)
    assert truth.voltage_mv.shape == (250, SIDE**2)
    assert recorder.av_node_times_ms()[0] == pytest.approx(10.3 + 1 + np.hypot(10, 5) / 0.7, abs=3)


@pytest.mark.parametrize(("charge", "direction"), [(1, "counter-clockwise"), (-1, "clockwise")])
def test_a_rotor_is_found_with_its_core_and_sense(sheet, charge, direction):
    truth = observe(sheet, periodic(spiral(sheet, [38.4, 24.3], 160, charge), 160), "rotor").finish()
    assert (truth.mechanism, truth.summary["driver_direction"], truth.warnings) == ("rotor", direction, ())
    assert truth.driver_frequency_hz == pytest.approx(6.25, abs=1e-3)
    assert truth.driver_position_mm == pytest.approx((38.4, 24.3, 0), abs=2)
    assert set(zip(truth.singularities["track"], truth.singularities["charge"], strict=True)) == {(0, charge)}


def test_a_wave_round_a_large_scar_is_flutter_whatever_was_intended(sheet):
    scar = np.linalg.norm(sheet.points[:, :2] - 30, axis=1) < 24
    coupling = 1.0 - scar[sheet.tetrahedra].any(axis=1)
    age = periodic(spiral(sheet, [30, 30], 240, -1), 240)
    truth = observe(sheet, lambda times: np.where(scar, 500, age(times)), "rotor", coupling=coupling).finish()
    assert (truth.mechanism, truth.summary["driver_direction"]) == ("flutter", "clockwise")
    assert truth.driver_position_mm == pytest.approx((30, 30, 0), abs=1)
    assert "although rotor was asked for" in truth.warnings[0]
    assert np.isnan(truth.maps["cycle_length_ms"][scar[truth.nodes]]).all()


def test_a_rotor_elsewhere_is_reported_as_drifted(sheet):
    age = periodic(spiral(sheet, [40.4, 40.3], 160), 160)
    (warning,) = observe(sheet, age, "rotor", position=np.array([15, 15, 0])).finish().warnings
    assert "drifted: it is 3" in warning


def test_a_rotor_that_stops_is_reported_with_the_time(sheet):
    age = periodic(spiral(sheet, [30.4, 30.3], 160), 160)
    truth = observe(sheet, lambda times: np.where(times - age(times) > 700, 500, age(times)), "rotor").finish()
    assert (truth.mechanism, truth.driver_position_mm) == ("none", None)
    assert np.isnan(truth.driver_frequency_hz)
    assert float(truth.warnings[0].split()[4]) == pytest.approx(701, abs=2)


def test_rotors_that_come_and_go_are_wavelets(sheet):
    x, y = sheet.points[:, :2].T

    def age(times):
        field = np.exp(1j * (x / 6 - times / 24)) + np.exp(1j * (y / 7 - times / 27))
        field += np.exp(1j * (-(x + y) / 9 - times / 30))
        return (-np.angle(field) / (2 * np.pi) * 170) % 170

    truth = observe(sheet, age, "wavelets", duration_ms=2000).finish()
    assert (truth.mechanism, truth.driver_position_mm, truth.driver_chamber) == ("wavelets", None, None)


def test_silent_tissue_has_no_mechanism(sheet):
    recorder = observe(sheet, lambda times: np.full((len(times), len(sheet.points)), 500), "sinus", duration_ms=100)
    assert recorder.finish().mechanism == "none"
    assert not len(recorder.av_node_times_ms())


def test_one_beat_has_a_mechanism_but_no_frequency(sheet):
    delay = np.linalg.norm(sheet.points - [5, 5, 0], axis=1) / 0.9 + 20
    truth = observe(sheet, periodic(delay, 800), "sinus", position=np.array([5, 5, 0]), duration_ms=300).finish()
    assert truth.mechanism == "sinus"
    assert np.isnan(truth.driver_frequency_hz)
    assert "no whole cycle" in truth.warnings[0]


def test_a_focus_with_exit_block_keeps_its_own_rate(sheet):
    distance = np.linalg.norm(sheet.points[:, :2] - 30, axis=1)
    truth = observe(sheet, periodic(distance / 0.6, np.where(distance < 9, 145, 290)), "focal").finish()
    assert truth.mechanism == "focal"
    assert truth.driver_frequency_hz == pytest.approx(1000 / 145, abs=0.01)
