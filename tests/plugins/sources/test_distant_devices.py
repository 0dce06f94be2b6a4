import dataclasses

import numpy as np
import pytest

from afframe import AfframeError, Surface
from afframe.fields import unbounded_transfer, unwrap
from afframe_plugins.sources._body import _coarse, body_of
from afframe_plugins.sources.bspm import BodySurface
from afframe_plugins.sources.ensite import Ensite
from tests.fields.spheres import ball, dipole, exact_on_the_outer_sphere, relative_error
from tests.plugins.sources.bench import OPEN_BAND, QUIET, own, record, shell, signal_of


def vest_of_a_dipole(anatomy, place_mm, direction=(0.6, 0, 0.8), **keys):
    poles, currents = dipole(place_mm, direction)
    return record(BodySurface(**QUIET | OPEN_BAND | keys), anatomy, poles, np.outer(currents, np.ones(100)))


def test_a_vest_on_a_sphere_with_blood_matches_the_series():
    anatomy = shell(radius_mm=50, torso_mm=100)
    vest = own(vest_of_a_dipole(anatomy, (1, 2, -51), blood=False))
    on_sphere = 100 * vest.positions / np.linalg.norm(vest.positions, axis=1, keepdims=True)
    assert relative_error(vest.signals[:, 10], exact_on_the_outer_sphere(on_sphere, *dipole((1, 2, -51)), 0.2)) < 0.04

    along_wall = own(vest_of_a_dipole(anatomy, (1, 2, -51), (1, 0, 0))).signals[:, 10]
    exact = {core: exact_on_the_outer_sphere(on_sphere, *dipole((1, 2, -51), (1, 0, 0)), core) for core in (0.2, 0.7)}
    assert relative_error(along_wall, exact[0.7]) < 0.1
    assert relative_error(along_wall, exact[0.2]) > 0.3


def test_the_twelve_leads_obey_einthoven_and_point_the_right_way(chamber):
    poles, currents = dipole((0, 0, 0), (0.6, 0, -0.8))
    pulse = 1e5 * np.exp(-(((np.arange(400) - 200) / 20) ** 2))
    leads = record(BodySurface(leads=16, **QUIET), chamber, poles, np.outer(currents, pulse))
    assert " ".join(leads.of_kind("ecg")) == "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"
    peak = {name: signal_of(leads, name)[50] for name in leads.of_kind("ecg")}
    assert peak["I"] + peak["III"] == pytest.approx(peak["II"])
    assert peak["aVF"] == pytest.approx((peak["II"] + peak["III"]) / 2)
    assert min(peak["I"], peak["II"], peak["V6"], -peak["aVR"]) > 0.1
    assert peak["V1"] < peak["V2"] < peak["V3"] < peak["V4"]


def test_lungs_change_the_skin_potentials_unless_turned_off(chamber):
    lung = ball(40, 100)
    lung = Surface(lung.points + np.array([80, 0, 0]), lung.triangles)
    with_lung = dataclasses.replace(chamber, surroundings={**chamber.surroundings, "left-lung": lung})
    plain, shaded, off = (
        own(vest_of_a_dipole(anatomy, (27, 0, 0), (1, 0, 0), lungs=lungs, blood=False, leads=64)).signals[:, 10]
        for anatomy, lungs in ((chamber, True), (with_lung, True), (with_lung, False))
    )
    assert np.array_equal(off, plain)
    assert shaded.max() < 0.85 * plain.max()


def test_skin_potentials_are_against_wilsons_terminal_inside_and_outside_the_lattice(chamber):
    body = body_of(chamber)
    field = body.atrial_field(body.ecg_weights)(np.vstack([chamber.points[::300], [[0, 0, 0], [90, 0, 0]]]))
    assert np.abs(field[:3].sum(axis=0)).max() < 1e-5 * np.abs(field).max()
    assert field[:, -2:] == pytest.approx(body.exact_field(body.ecg_weights, np.array([[0, 0, 0], [90.0, 0, 0]])))


@pytest.mark.parametrize(("leads", "shape"), [(567, (21, 27)), (64, (8, 8)), (67, (0, 0))])
def test_a_vest_has_the_leads_asked_for_and_unwraps_in_order(chamber, leads, shape):
    vest = own(record(BodySurface(leads=leads), chamber, seconds=0.1))
    assert (len(vest.channels), vest.fs, vest.layout.kind, vest.layout.shape) == (leads, 500, "vest", shape)
    places = unwrap(vest.positions).places.round(3).tolist()
    assert places == sorted(places)


def test_a_fine_torso_is_coarsened_and_keeps_its_shape():
    torso = _coarse(ball(150, 2000), 300)
    assert len(torso.points) == 300
    assert np.linalg.norm(torso.points, axis=1) == pytest.approx(150, rel=0.01)
    assert np.linalg.det(torso.points[torso.triangles]).min() > 0


def test_virtual_electrograms_recover_the_field_of_distant_dipoles(chamber):
    poles = np.vstack([dipole(place)[0] for place in ((60, 0, 0), (0, -55, -20), (-30, 30, -45))])
    currents = (
        1e5 * np.repeat(np.random.default_rng(0).standard_normal((3, 600)), 2, axis=0) * np.tile([[1], [-1]], (3, 1))
    )
    source = Ensite(fs=2000, dead_share=0.1, **QUIET | OPEN_BAND | {"noise_mv": 0.002})
    recording = own(record(source, chamber, poles, currents))
    assert relative_error(recording.signals, unbounded_transfer(recording.positions, poles, 0.45) @ currents) < 0.2
    assert "from 58 balloon electrodes" in recording.notes[0]


def test_up_to_2048_virtual_electrograms_lie_on_the_endocardium(chamber):
    recording = own(record(Ensite(points=2048), chamber, seconds=0.1))
    assert (recording.fs, recording.kinds) == (2034.5, ("virtual",) * 2048)
    assert len(np.unique(recording.positions, axis=0)) == 2048
    assert np.linalg.norm(recording.positions, axis=1) == pytest.approx(26)


def test_devices_that_do_not_fit_say_why(chamber, slab):
    for source, anatomy, message in (
        (Ensite(offset_mm=(20, 0, 0)), chamber, "touches the wall"),
        (Ensite(), slab, "needs a hollow chamber"),
        (BodySurface(), slab, "with a torso"),
    ):
        with pytest.raises(AfframeError, match=message):
            record(source, anatomy)
