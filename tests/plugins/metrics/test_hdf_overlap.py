import io

import numpy as np
import pandas as pd
import pytest

import afframe
from afframe_plugins.metrics.dominant_frequency import DominantFrequency
from afframe_plugins.metrics.dtf import DirectedTransfer
from afframe_plugins.metrics.hdf_overlap import HdfOverlap

RING = 20


def on_a_ring(windows, **parameters):
    """Each window is (the fastest electrode, its organisation index, the most influential electrode)."""
    names = [str(number) for number in range(RING)]
    layout = afframe.Layout("catheter", edges=tuple(zip(names, np.roll(names, 1).tolist(), strict=True)))
    dominant_hz, organisation = np.full((RING, len(windows)), 5.0), np.zeros((RING, len(windows)))
    high = np.zeros((RING, len(windows)), dtype=bool)
    for place, (fast, index, influential) in enumerate(windows):
        dominant_hz[fast, place], organisation[fast, place], high[influential, place] = 7, index, True
    arrays = {"channels": np.array(names), "dominant_hz": dominant_hz, "organisation": organisation}
    starts = pd.DataFrame({"start_ms": 2000.0 * np.arange(len(windows))})
    results = {
        "dominant-frequency": afframe.Result(tables={"windows": starts}, arrays=arrays | {"tolerance_hz": 0.25}),
        "dtf": afframe.Result(
            pd.DataFrame({"reason": ""}, index=names),
            arrays={"fitted": np.arange(RING), "high": high, "band_high": np.roll(high, 10, axis=0)},
        ),
    }
    recording = afframe.Recording(np.zeros((RING, 2)), channels=names, layout=layout)
    return HdfOverlap(**parameters).measure(recording, afframe.Activations({}), results)


def rates(result, column="rate"):
    table = result.tables["rates"].query("influence_at == 'highest-frequency'")
    return table.pivot(index="organisation_threshold", columns="overlap_threshold", values=column)


def test_each_pair_of_thresholds_counts_the_windows_that_pass():
    # Grown, each area is three electrodes: they share 3 of 3, 2 of 4, 1 of 5 and none.
    result = on_a_ring([(0, 0.9, 0), (0, 0.35, 19), (5, 0.9, 7), (5, 0.9, 9)])
    assert rates(result).loc[0.2].tolist() == [0.75, 0.5, 0.5, 0.5, 0.25]
    assert rates(result).loc[0.4].tolist() == [0.5, 0.25, 0.25, 0.25, 0.25]
    assert [result.summary[key] for key in ("good_overlap", "band_good_overlap")] == [0.75, 0]
    assert result.channels.loc["19", "both_areas_share"] == 0.5
    assert rates(on_a_ring([(5, 0.9, 7)], denominator="smaller")).loc[0.2].tolist() == [1, 1, 1, 0, 0]


def test_the_chance_level_is_the_share_of_places_that_would_pass():
    chance = rates(on_a_ring([(3, 0.9, 3)] * 5, permutations=4000), "chance").loc[0.2]
    assert chance.tolist() == pytest.approx(np.array([5, 3, 3, 3, 1]) / RING, abs=0.01)


def noisy_sines(**options):
    rng = np.random.default_rng(0)
    signals = np.sin(2 * np.pi * np.outer(rng.uniform(5, 8, 12), np.arange(3000) / 500)) + rng.normal(size=(12, 3000))
    return afframe.Recording(signals, 500, "virtual", [f"$\\{number}$" for number in range(12)], **options)


def test_without_neighbours_there_are_no_areas():
    result = afframe.measure(noisy_sines(), "hdf-overlap")
    assert np.isnan(result.summary["good_overlap"])
    assert "positions" in result.reasons["good_overlap"]


def test_the_pictures_are_drawn_with_names_as_plain_text():
    analysis = afframe.analyze(noisy_sines(positions=np.random.default_rng(1).normal(size=(12, 3))), "vanheusden")
    figures = {}
    for metric in (DominantFrequency(), DirectedTransfer(), HdfOverlap()):
        figures |= metric.figures(analysis.recording, analysis.activations, analysis.results[metric.name])
    assert len(figures) == 4
    for figure in figures.values():
        figure.savefig(io.BytesIO(), dpi=30)
    assert figures["Spectra"].axes[0].get_yticklabels()[0].get_text() == "$\\0$"
