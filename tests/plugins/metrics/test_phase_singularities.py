import io

import numpy as np
import pytest

import afframe
from afframe_plugins.metrics.phase_singularities import PhaseSingularities

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RATE_HZ, FS = 6.0, 500
TIMES_S = np.arange(3 * FS) / FS
CELLS = {f"{row}.{column}": (row, column) for row in range(12) for column in range(12)}
GRID = 2.0 * np.array([(column, row, 0) for row, column in CELLS.values()])


def electrograms(lag_cycles):
    """A downstroke whenever the wave, which lags by so many cycles, passes."""
    lag_cycles = np.asarray(lag_cycles).reshape(len(lag_cycles), -1)
    since = ((RATE_HZ * TIMES_S - lag_cycles + 0.5) % 1 - 0.5) / RATE_HZ / 0.006
    return -since * np.exp(-(since**2) / 2) + np.random.default_rng(0).normal(0, 0.01, since.shape)


def spiral(x_mm, y_mm, sense=1):
    dx, dy = GRID[:, :1] - x_mm, GRID[:, 1:2] - y_mm
    return sense * np.arctan2(dy, dx) / (2 * np.pi) + np.hypot(dx, dy) / 80


def on_grid(signals, kinds="unipolar", **options):
    options = {"positions": GRID, "layout": afframe.Layout("grid", CELLS, (2, 2))} | options
    return afframe.measure(afframe.Recording(signals, FS, kinds, list(CELLS), **options), "phase-singularities")


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("options", [{}, {"layout": None}, {"bad": {"4.6": "dead"}}, {"kinds": "bipolar"}])
def test_a_rotor_is_one_track_at_its_core_with_its_sense_and_rate(sense, options):
    result = on_grid(electrograms(spiral(12.7, 8.6, sense)), **options)
    (track,) = result.tables["tracks"].itertuples()
    assert (track.x_mm, track.y_mm) == pytest.approx((12.7, 8.6), abs=1.2)
    assert track.charge == sense
    assert track.frequency_hz == pytest.approx(RATE_HZ, abs=0.1)
    assert result.summary["longest_turns"] == pytest.approx(18, abs=0.5)
    assert result.tables["drivers"]["x_mm"].tolist() == pytest.approx([12.7], abs=1.2)


def test_a_drifting_rotor_is_followed():
    found = on_grid(electrograms(spiral(5 + 4 * TIMES_S, 11))).tables["singularities"]
    assert found["track"].nunique() == 1
    assert np.abs(found["x_mm"] - (5 + 4 * found["time_ms"] / 1000)).max() < 2


def test_a_figure_of_eight_is_two_drivers_of_opposite_charge():
    drivers = on_grid(electrograms(spiral(5.2, 11) - spiral(16.8, 11))).tables["drivers"].sort_values("x_mm")
    assert drivers["charge"].tolist() == [1, -1]
    assert drivers["x_mm"].tolist() == pytest.approx([5.2, 16.8], abs=1.2)


@pytest.mark.parametrize(
    "signals",
    [
        electrograms(GRID[:, 0] / 40 + GRID[:, 1] / 90),
        electrograms(np.hypot(GRID[:, 0] - 9, GRID[:, 1] - 9) / 40),
    ],
    ids=["plane wave", "focus"],
)
def test_no_driver_where_nothing_turns(signals):
    result = on_grid(signals)
    assert result.tables["drivers"].empty
    assert result.summary["singularities"] < 0.1


@pytest.mark.parametrize("arrayed", [True, False])
def test_a_rotor_on_a_baskets_seam_is_found_with_its_twin(arrayed):
    cells = {f"{row}.{spline}": (row, spline) for row in range(8) for spline in range(8)}
    polar, azimuth = (np.array(list(cells.values())) * (np.pi / 9, np.pi / 4) + (np.pi / 9, np.pi / 8)).T
    points = 25 * np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
    signals = electrograms(np.arctan2(points[:, 2] - 1, points[:, 1] - 2) / (2 * np.pi))  # turning about the x axis
    layout = afframe.Layout("basket", cells, wraps=True) if arrayed else None
    recording = afframe.Recording(signals, FS, "unipolar", list(cells), points, layout=layout)
    drivers = afframe.measure(recording, "phase-singularities").tables["drivers"].sort_values("x_mm")
    assert drivers["charge"].tolist() == [-1, 1]
    assert np.linalg.norm(drivers.to_numpy()[:, :3] - [(-25, 2, 1), (25, 2, 1)], axis=1).max() < 7


def test_a_layout_alone_is_enough_to_count_but_names_no_driver():
    result = on_grid(electrograms(spiral(12.7, 8.6)), positions=None, layout=afframe.Layout("grid", CELLS))
    assert result.summary["singularities"] == pytest.approx(1, abs=0.05)
    assert result.channels["singularity_share"].idxmax() in {"4.6", "4.7", "5.6"}
    assert result.tables["tracks"]["x_mm"].isna().all()
    assert "drivers" not in result.tables


@pytest.mark.parametrize(
    ("samples", "options", "why"),
    [
        (400, {}, "too short"),
        (None, {"simultaneous": False}, "same time"),
        (None, {"layout": None, "positions": None}, "ring"),
        (None, {"layout": None, "positions": np.outer(np.arange(144), (1, 2, 3))}, "ring"),
    ],
)
def test_what_cannot_be_mapped_is_nan_with_a_reason(samples, options, why):
    result = on_grid(electrograms(spiral(9, 9))[:, :samples], **options)
    assert np.isnan(result.summary["singularities"])
    assert why in result.reasons["singularities"]


def test_noise_and_unrelated_electrodes_are_refused():
    rng = np.random.default_rng(1)
    assert "noise" in on_grid(rng.normal(size=(144, len(TIMES_S)))).reasons["singularities"]
    assert "unrelated" in on_grid(electrograms(rng.random(144))).reasons["singularities"]


def test_the_picture_has_a_bar_for_each_track():
    signals = electrograms(spiral(5.2, 11) - spiral(16.8, 11))
    (figure,) = PhaseSingularities().figures(afframe.Recording(signals, FS), None, on_grid(signals)).values()
    figure.savefig(io.BytesIO(), dpi=30)
    assert len(figure.axes[0].patches) == 2
