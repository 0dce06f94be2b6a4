"""`torso-frequency` and `torso-phase`, on waves drawn on a cylinder whose seam is at turn 0."""

import io

import numpy as np
import pytest

import afframe
from afframe_plugins.metrics._torso import regions
from afframe_plugins.metrics.torso_frequency import TorsoFrequency
from afframe_plugins.metrics.torso_phase import TorsoPhase

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AROUND_MM, HEIGHT_MM = 1040, 464  # cells of 16 mm
DROP_MM, TURN = (axis.reshape(-1, 1) for axis in np.meshgrid(np.linspace(0, HEIGHT_MM, 14), np.arange(28) / 28))
RADIUS_MM = AROUND_MM / (2 * np.pi)
VEST = np.hstack([-RADIUS_MM * np.cos(2 * np.pi * TURN), -RADIUS_MM * np.sin(2 * np.pi * TURN), -DROP_MM])
TIMES_S = np.arange(1000) / 250


def analysed(signals, fs=250, positions=VEST, **options):
    return afframe.analyze(afframe.Recording(signals, fs, "body", positions=positions, **options), "marques")


def wave(rate_hz, times_s=TIMES_S):
    return np.cos(2 * np.pi * (rate_hz * times_s - DROP_MM / 300))


def rotor(turn, drop_mm, times_s=TIMES_S):
    """Counter-clockwise at `turn`, seen from outside, and clockwise half a turn further."""
    field = np.sin(2 * np.pi * (TURN - turn)) + 1j * (drop_mm - DROP_MM) / RADIUS_MM
    return (field.conj() * np.exp(2j * np.pi * 6.1 * times_s)).real


@pytest.fixture(scope="module")
def crossing():
    """The core drifts from column 61 across the seam to column 3, in row 12."""
    return analysed(rotor((TIMES_S / 4 - 0.5) * 7 / 65, 12 * 16))


@pytest.mark.parametrize("fs", [100, 500, 977])
def test_the_driver_frequency_is_found_between_bins_under_a_stronger_harmonic(fs):
    times_s = np.arange(4 * fs) / fs
    phase = 2 * np.pi * (4.13 * times_s - DROP_MM / 300)
    result = analysed(-np.sin(phase) - 1.1 * np.sin(2 * phase) - 0.5 * np.sin(3 * phase), fs).results["torso-frequency"]
    assert result.summary == pytest.approx(
        {"driver_frequency_hz": 4.13, "driver_regions": 1, "region_size_percent": 100, "frequency_range_hz": 0},
        abs=0.02,
    )


def test_regions_join_across_the_seam_and_a_small_fast_patch_is_masked():
    on_seam = (np.abs(TURN - 0.5) > 0.38) & (DROP_MM < 232)
    on_left = (np.abs(TURN - 0.5) < 0.12) & (DROP_MM > 232)
    rate_hz = np.where(on_seam | on_left, 7.3, 5.0)
    rate_hz[7 * 14 + 7] = 9.5
    result = analysed(wave(rate_hz)).results["torso-frequency"]
    expected = {"driver_frequency_hz": 7.3, "driver_regions": 2, "frequency_range_hz": 2.3}
    assert {key: result.summary[key] for key in expected} == pytest.approx(expected, abs=0.03)
    assert result.summary["region_size_percent"] == pytest.approx(100 * on_seam.mean(), abs=1)
    assert result.channels["dominant_frequency_hz"].to_numpy() == pytest.approx(rate_hz.ravel(), abs=0.02)


def test_regions_touch_by_a_corner_across_the_seam():
    mask = np.zeros((5, 8), dtype=bool)
    mask[0, 0] = mask[1, 7] = mask[3, 7] = True
    assert regions(mask)[mask].tolist() == [1, 1, 2]


def test_a_singularity_is_tracked_across_the_seam(crossing):
    result = crossing.results["torso-phase"]
    assert sorted(result.tables["filaments"]["charge"]) == [-1, 1]
    found = result.tables["singularities"].query("charge == 1")
    true_column = (found["time_ms"] / 4000 - 0.5) * 7 - 0.5
    assert np.abs((found["column"] - true_column + 32) % 65 - 32).max() <= 2
    assert np.abs(found["row"] - 12).max() <= 2
    assert {62, 2} <= set(found["column"])
    expected = {"filaments_per_second": 0.5, "filament_duration_percent": 100, "filament_frequency_hz": 6.1}
    assert {key: result.summary[key] for key in expected} == pytest.approx(expected, rel=0.01)
    assert [result.summary["clusters"], result.summary["singularities"]] == pytest.approx([2, 2], abs=0.05)


def test_cluster_size_and_density_follow_from_the_heatmap(crossing):
    result = crossing.results["torso-phase"]
    cells = np.count_nonzero(result.arrays["heatmap"]) / 2
    assert result.summary["cluster_size_percent"] == pytest.approx(100 * cells / 1950)
    assert result.summary["cluster_density"] == pytest.approx(50 / cells, rel=0.03)


@pytest.mark.parametrize(
    "lag", [DROP_MM / 300, 2 * TURN + DROP_MM / 500, np.hypot(AROUND_MM * (TURN - 0.5), DROP_MM - 200) / 400]
)
def test_plane_and_focal_waves_have_no_singularity(lag):
    result = analysed(np.cos(2 * np.pi * (5 * TIMES_S - lag))).results["torso-phase"]
    assert [result.summary[key] for key in ("filaments_per_second", "clusters", "singularities")] == [0, 0, 0]
    assert np.isnan(result.summary["filament_frequency_hz"])
    assert "no singularity" in result.reasons["filament_frequency_hz"]


def test_a_rotor_that_stops_gives_a_shorter_filament():
    signals = np.where(TIMES_S < 2, rotor(0.25, 200), np.cos(2 * np.pi * (6.1 * TIMES_S - DROP_MM / 3000)))
    assert analysed(signals).results["torso-phase"].summary["filament_duration_percent"] == pytest.approx(50, abs=6)


@pytest.mark.parametrize("leads", [1, 12])
def test_leads_without_positions_give_a_frequency_and_no_map(leads):
    results = analysed(wave(5.4)[:leads], positions=None).results
    assert results["torso-frequency"].summary["driver_frequency_hz"] == pytest.approx(5.4, abs=0.02)
    assert "positions" in results["torso-frequency"].reasons["driver_regions"]
    assert "positions" in results["torso-phase"].reasons["clusters"]


def test_flat_clipped_and_holed_leads_are_left_out():
    signals = rotor(0.25, 200)
    signals[3], signals[40], signals[90, 5] = 0, np.clip(signals[40], -0.1, 0.1), np.nan
    results = analysed(signals).results
    assert np.flatnonzero(results["torso-frequency"].channels["reason"] != "").tolist() == [3, 40, 90]
    assert results["torso-phase"].summary["clusters"] == 2


@pytest.mark.parametrize(
    ("signals", "why"),
    [
        (wave(5)[:, :250], "too short"),
        (0.05 * np.exp(60 * (wave(1.2) - 1)), "slower rhythm"),
        (0.01 * np.random.default_rng(0).normal(size=(len(VEST), 1000)), "noise"),
    ],
)
def test_what_has_no_rhythm_is_nan_with_a_reason(signals, why):
    results = analysed(signals).results
    assert why in results["torso-frequency"].reasons["driver_frequency_hz"]
    assert why in results["torso-phase"].reasons["singularities"]


def test_the_pictures_are_drawn(crossing):
    figures = {}
    for metric in (TorsoFrequency(), TorsoPhase()):
        figures |= metric.figures(crossing.recording, crossing.activations, crossing.results[metric.name])
    for figure in figures.values():
        figure.savefig(io.BytesIO(), dpi=30)
    marks = figures["Phase on the torso"].axes[0].collections[0].get_offsets()
    assert len(figures) == 3
    assert marks[:, 1].tolist() == pytest.approx([12], abs=2)


@pytest.mark.parametrize(
    ("record", "rate_hz"), [("iaf5_tva", 1000 / 258), ("iaf5_svc", 1000 / 261), ("iaf2_svc", np.nan)]
)
def test_a_real_ecg_gives_the_bipoles_flutter_rate_and_refuses_a_slow_irregular_residue(data, record, rate_hz):
    recording = afframe.read(data / "iafdb" / f"{record}.hea")
    ecg = recording.select(recording.of_kind("ecg")).signals[:, :30000]
    summary = analysed(ecg, recording.fs, positions=None).results["torso-frequency"].summary
    assert summary["driver_frequency_hz"] == pytest.approx(rate_hz, abs=0.03, nan_ok=True)
