import numpy as np
import pytest

import afframe
from afframe.tissue import LeadField
from afframe.tissue.conduction import intracellular_conductivities
from afframe_meshes.biatrial import Biatrial
from afframe_meshes.slab import Slab
from afframe_plugins.arrhythmias.flutter import Flutter
from afframe_plugins.arrhythmias.paced import Paced
from afframe_plugins.arrhythmias.sinus import Sinus
from afframe_plugins.cells.courtemanche import Courtemanche
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer
from afframe_plugins.sources.basket import Basket
from afframe_plugins.sources.bspm import BodySurface
from afframe_plugins.sources.catheter import Catheter
from afframe_plugins.sources.ensite import Ensite
from afframe_plugins.sources.grid import Grid
from tests.plugins.sources.bench import OPEN_BAND, QUIET, own, signal_of
from tests.plugins.sources.physics import contact_beneath, one_beat, plateau, run, shape, virtual_against_contact

HEALTHY = afframe.Substrate(0.9, 0.54)


@pytest.fixture(scope="module")
def sheet():
    return Slab(length_mm=40, width_mm=40).build()


@pytest.fixture(scope="module")
def atria():
    return Biatrial(edge_mm=1.2).build()


@pytest.fixture(scope="module")
def sinus(atria, tmp_path_factory):
    protocol = Sinus().prepare(atria, 260, np.random.default_rng(0))
    contact = contact_beneath(Ensite(), atria, tmp_path_factory.mktemp("contact"))
    return run(atria, MitchellSchaeffer(), protocol, 260, bspm=BodySurface(leads=16), ensite=Ensite(), contact=contact)


def potentials_mv(anatomy, source, voltage_mv):
    field = LeadField(anatomy, HEALTHY, source.place(anatomy, np.random.default_rng(0)))
    field.take(voltage_mv[None].astype(np.float32), np.zeros(1))
    return field.potentials_mv[:, 0]


def test_a_wavefront_gives_the_potential_of_its_solid_angle(sheet):
    grid = Grid(site=(20, 20, 2), rows=1, columns=4, pitch_mm=6)
    x, y, z = grid.place(sheet, np.random.default_rng(0)).details.positions_mm.T
    found = potentials_mv(sheet, grid, -30 + 50 * np.tanh((20 - sheet.points[:, 0]) / 0.6))[:4]

    def corner(u, v):
        return np.arctan(u * v / ((x - 20) * np.sqrt((x - 20) ** 2 + u**2 + v**2)))

    solid_angle = corner(40 - y, 2 - z) - corner(-y, 2 - z) - corner(40 - y, -z) + corner(-y, -z)
    along_s_m = intracellular_conductivities(sheet, HEALTHY)[0, 0]
    assert found == pytest.approx(100 * along_s_m / 0.45 * solid_angle / (4 * np.pi), rel=0.05)


@pytest.mark.parametrize("source", [Grid(rows=4), Basket(), Catheter(), Ensite(), BodySurface(leads=16)])
def test_a_uniform_voltage_gives_no_signal(atria, source):
    assert np.abs(potentials_mv(atria, source, np.full(len(atria.points), -80.0))).max() < 1e-4


@pytest.mark.parametrize("axis", [0, 1])
def test_a_plane_wave_gives_one_rs_deflection_on_time(sheet, axis):
    found = shape(*one_beat(sheet, Courtemanche(), sheet.points[:, axis] < 2, HEALTHY))
    assert abs(found["balance"]) < 0.3
    assert found["worst_timing_ms"] < 2
    assert found["fractionated"] == 0
    assert 1 < found["amplitude_mv"] < 8


def test_a_focus_gives_qs(sheet):
    focus = np.linalg.norm(sheet.points[:, :2] - 20, axis=1) < 2.5
    unfiltered = Grid(site="centre", rows=2, columns=2, fs=2000, **OPEN_BAND)
    signals, _ = one_beat(sheet, Courtemanche(), focus, HEALTHY, unfiltered)
    beat = signals[:, :100] - signals[:, :1]
    assert (beat.min(axis=1) < -2).all()
    assert beat.max() < 0.05


def test_fibrosis_lowers_and_fractionates_the_signal(sheet):
    fibrotic = Paced(fibrosis=0.35).prepare(sheet, 200, np.random.default_rng(0)).substrate
    healthy, found = (
        shape(*one_beat(sheet, Courtemanche(), sheet.points[:, 1] < 2, each)) for each in (HEALTHY, fibrotic)
    )
    assert found["amplitude_mv"] < 0.85 * healthy["amplitude_mv"]
    assert found["fractionated"] > 0.5


def test_the_sinus_p_wave_has_its_textbook_axis_and_size(sinus):
    recording = sinus.recording("bspm", **QUIET)
    peaks = {}
    for lead in ("I", "II", "aVF", "aVR"):
        wave = signal_of(recording, lead)[:100] - signal_of(recording, lead)[0]
        peaks[lead] = wave[np.abs(wave).argmax()]
    assert min(peaks["I"], peaks["aVF"], -peaks["aVR"]) > 0.03
    assert 0.05 < peaks["II"] < 0.25


def test_counter_clockwise_flutter_is_negative_in_the_inferior_leads(atria):
    protocol = Flutter().prepare(atria, 480, np.random.default_rng(0))
    recording = run(atria, MitchellSchaeffer(), protocol, 480, bspm=BodySurface(leads=16)).recording("bspm", **QUIET)
    for lead in ("II", "III", "aVF"):
        wave = signal_of(recording, lead) - plateau(signal_of(recording, lead))
        assert wave.min() < -max(0.05, 2 * wave.max())


@pytest.mark.parametrize(("direction", "sign"), [("counter-clockwise", -1), ("clockwise", 1)])
def test_the_inferior_leads_show_the_direction_of_flutter_in_courtemanche_cells(atria, direction, sign):
    protocol = Flutter(direction=direction).prepare(atria, 260, np.random.default_rng(0))
    recording = run(atria, Courtemanche(), protocol, 260, bspm=BodySurface(leads=16)).recording("bspm", **QUIET)
    for lead in ("II", "III", "aVF"):
        wave = sign * (signal_of(recording, lead) - np.median(signal_of(recording, lead)))
        assert wave.max() > max(0.05, -1.2 * wave.min())


def test_virtual_electrograms_follow_contact_ones_best_near_the_balloon(sinus):
    virtual = own(sinus.recording("ensite", ventricles=False))
    contact = own(sinus.recording("contact", fs=2034.5, high_pass_hz=1, low_pass_hz=100, **QUIET))
    correlation, timing_ms, _ = virtual_against_contact(virtual, contact, sinus.activations_ms["ensite"]).T
    near, far = virtual.info["balloon_distance_mm"] < 24, virtual.info["balloon_distance_mm"] > 29
    assert np.median(correlation[near]) > 0.75
    assert np.median(correlation[near]) > np.median(correlation[far]) + 0.05
    assert np.nanmedian(timing_ms[near]) < 8
