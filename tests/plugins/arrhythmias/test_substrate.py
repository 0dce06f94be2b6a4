"""What scars, lines, fibrosis and dissociation do to one paced beat."""

import numpy as np
import pytest
from pydantic import ValidationError

from afframe_plugins.arrhythmias.paced import Paced
from afframe_plugins.arrhythmias.wavelets import Wavelets

TISSUE = {"speed_along_m_s": 0.8, "remodelling": 0.5}


def arrivals_ms(slab, run, sites, **substrate):
    nodes = slab.nearest_nodes(np.array([slab.locate(site) for site in sites]))
    recorder = run(slab, Paced(**TISSUE | substrate), 400, watched=nodes)
    return np.array([np.append(recorder.activations(node), np.nan)[0] for node in nodes])


def test_a_line_from_edge_to_edge_blocks_through_the_wall(slab, run):
    sites = [(15, 25, 0), (15, 25, 2), (35, 25, 0), (35, 25, 2)]
    times_ms = arrivals_ms(slab, run, sites, lines=[["bottom-edge", "top-edge"]])
    assert np.isnan(times_ms).tolist() == [False, False, True, True]


def test_a_wave_goes_round_a_scar_in_the_time_that_the_detour_takes(slab, run):
    sites, even = [(5, 25, 0), "centre", (45, 25, 0)], {"speed_across_m_s": 0.8}
    start, centre, end = arrivals_ms(slab, run, sites, scars=[{"site": "centre", "radius_mm": 12}], **even)
    tangents_and_arc_mm = 2 * np.sqrt(20**2 - 12**2) + 2 * 12 * np.arcsin(12 / 20)
    assert np.isnan(centre)
    # No wave beats the shortest path, and one that bends is a little slower than a plane wave.
    assert 1 < (end - start) / (tangents_and_arc_mm / 0.8) < 1.2


def test_fibrosis_slows_waves_most_across_the_fibres(slab, run):
    def slowing(start, end):
        healthy, fibrotic = (arrivals_ms(slab, run, [end], site=start, fibrosis=share)[0] - 50 for share in (0, 0.25))
        return fibrotic / healthy

    along, across = slowing("left-edge", "right-edge"), slowing("bottom-edge", "top-edge")
    lost_muscle_alone = 0.75**-0.5
    assert lost_muscle_alone < along < across


def outer_lags_ms(slab, run, **substrate):
    """How long after the inner layer the outer one is activated, at places all over the slab."""
    inner, outer = (np.flatnonzero(slab.depth == depth)[::7] for depth in (0, 1))
    recorder = run(slab, Paced(**TISSUE, **substrate, site="bottom-edge"), 400, watched=np.concatenate([inner, outer]))
    first, second = ([np.append(recorder.activations(n), np.nan)[0] for n in nodes] for nodes in (inner, outer))
    return np.subtract(second, first)


def test_the_layers_are_activated_apart_only_where_they_are_dissociated(slab, run):
    def apart_ms(dissociation):
        return np.nanpercentile(np.abs(outer_lags_ms(slab, run, fibrosis=0.2, dissociation=dissociation)), 90)

    assert apart_ms(0) < 1 < 5 < apart_ms(1)


def test_a_fibrotic_outer_layer_follows_the_inner_one(slab, run):
    def lag_ms(share):
        return np.nanmedian(outer_lags_ms(slab, run, dissociation=1, epicardial_fibrosis=share))

    assert abs(lag_ms(0)) < 2 < 5 < lag_ms(0.3)


def test_one_texture_does_not_reshuffle_another(slab):
    plain, fibrotic = (
        Wavelets(fibrosis=share).prepare(slab, 100, np.random.default_rng(1)).substrate for share in (0, 0.3)
    )
    np.testing.assert_array_equal(plain.remodelling, fibrotic.remodelling)


def test_patchy_fibrosis_covers_its_share(slab):
    coupling = Paced(patchy_fibrosis=0.3).prepare(slab, 100, np.random.default_rng(1)).substrate.coupling
    assert np.mean(coupling < 0.8) == pytest.approx(0.3, abs=0.06)


def test_waves_may_not_be_faster_across_the_fibres():
    with pytest.raises(ValidationError, match="must not exceed"):
        Paced(speed_along_m_s=0.4, speed_across_m_s=0.6)
