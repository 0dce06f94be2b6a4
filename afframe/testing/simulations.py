"""Checks of anatomies, cells, arrhythmias and sources."""

from functools import cache

import numpy as np

from afframe.model import Anatomy, Placement, Protocol, Recording, Sensed
from afframe.plugin import AnatomyBuilder, Arrhythmia, CellModel, Registry, Source, expect
from afframe.testing.findings import Findings

MECHANISMS = ("sinus", "focal", "flutter", "rotor", "wavelets")
DURATION_MS = 1000
SENSED_HZ = 2000


@cache
def coarse_atria() -> Anatomy:
    return Registry().create("anatomy", "biatrial", {"edge_mm": 1.2}).build()


def check_anatomy(findings: Findings, builder: AnatomyBuilder) -> None:
    with findings.trying("when built"):
        anatomy = builder.build()
        expect(anatomy, Anatomy)
        corners = anatomy.points[anatomy.tetrahedra]
        findings.require(
            (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all(), "a tetrahedron is flat or inverted"
        )
        findings.require(
            np.allclose(np.linalg.norm(anatomy.fibres, axis=1), 1, atol=1e-3), "fibres must be of length 1"
        )
        findings.require(anatomy.depth.min() >= 0 and anatomy.depth.max() <= 1, "depth must lie from 0 to 1")
        findings.require(len(np.unique(anatomy.tetrahedra)) == len(anatomy.points), "a node is in no tetrahedron")
        findings.require(1 < np.ptp(anatomy.points, axis=0).max() < 1000, "it is under 1 mm or over 1 m: use mm")
        findings.require(anatomy.endocardium, "it has no endocardium, on which the truth is measured")
        for triangles in (*anatomy.endocardium.values(), *anatomy.epicardium.values()):
            findings.require(
                triangles.shape[1:] == (3,) and _are_nodes(triangles, anatomy), "a surface is no triangle mesh"
            )


def check_cell(findings: Findings, cell: CellModel) -> None:
    from afframe.tissue import pace_cell

    with findings.trying("when paced"):
        times_ms, voltage_mv = pace_cell(cell, 1000)
        rest_mv = cell.initial_state()["v"]
        findings.require(np.isfinite(voltage_mv).all(), "the voltage is not finite")
        findings.require(-120 < rest_mv < -50, f"it rests at {rest_mv:g}; `v` is in mV")
        findings.require(abs(voltage_mv[times_ms < 10] - rest_mv).max() < 2, "it does not stay at its initial state")
        findings.require(np.sum(voltage_mv > -30) * times_ms[1] > 10, "it has no action potential above -30 mV")
        findings.require(abs(voltage_mv[-1] - rest_mv) < 10, "it does not repolarise within a second")


def check_arrhythmia(findings: Findings, arrhythmia: Arrhythmia, anatomy: Anatomy) -> None:
    from afframe.tissue.simulation import check_protocol

    with findings.trying("when prepared"):
        protocol, again = (arrhythmia.prepare(anatomy, DURATION_MS, np.random.default_rng(1)) for _ in range(2))
        expect(protocol, Protocol)
        check_protocol(anatomy, protocol)
        findings.require(protocol.mechanism in MECHANISMS, f"its mechanism must be one of {', '.join(MECHANISMS)}")
        findings.require(protocol.stimuli or protocol.age_ms is not None, "nothing excites the tissue")
        same = np.array_equal(_values_of(protocol), _values_of(again))
        findings.require(same, "one seed gave two protocols; draw only from `rng`")


def _values_of(protocol: Protocol) -> np.ndarray:
    parts = [*vars(protocol.substrate).values(), protocol.age_ms]
    parts += [part for stimulus in protocol.stimuli for part in (stimulus.nodes, stimulus.times_ms)]
    return np.concatenate([np.ravel(part) for part in parts if part is not None])


class _Unreadable:
    """Stands for a parameter that must not be read: arithmetic on it fails, and so does a test of it."""

    def __bool__(self) -> bool:
        raise TypeError("an acquisition parameter was read")


def check_source(findings: Findings, source: Source, anatomy: Anatomy) -> None:
    unknown = set(source.acquisition) - set(type(source).model_fields)
    findings.require(not unknown, f"`acquisition` names {', '.join(sorted(unknown))}, which it has no parameter for")
    points = anatomy.points[:: len(anatomy.points) // 40 + 1]
    with findings.trying("when placed and recorded"):
        placement = source.place(anatomy, np.random.default_rng(1))
        expect(placement, Placement)
        field = placement.transfer(points)
        findings.require(field.shape[1:] == (len(points),), "`transfer` must give (sensors, points)")
        findings.require(np.isfinite(field).all(), "`transfer` is not finite on the wall")
        findings.require(_close(placement.transfer(points[:7]), field[:, :7]), "`transfer` must treat each point alone")
        findings.require(
            all(_are_nodes(nodes, anatomy) for nodes in placement.nodes.values()), "`nodes` are not the wall's"
        )
        _check_recording(findings, source, placement, anatomy, field)
        with findings.trying("when placed again, without its `acquisition` parameters"):
            blind = source.model_copy(update=dict.fromkeys(source.acquisition, _Unreadable()))
            again = blind.place(anatomy, np.random.default_rng(1)).transfer(points)
            findings.require(_close(again, field), "one seed gave two placements; draw only from `rng`")


def _check_recording(
    findings: Findings, source: Source, placement: Placement, anatomy: Anatomy, field: np.ndarray
) -> None:
    times_s = np.arange(DURATION_MS * SENSED_HZ // 1000) / SENSED_HZ
    currents_ua = 100 * np.sin(2 * np.pi * (5 * times_s + np.linspace(0, 1, field.shape[1], endpoint=False)[:, None]))
    sensed = Sensed(anatomy, field @ currents_ua, SENSED_HZ, np.arange(-1000.0, DURATION_MS, 200), case_seed=1)
    recording, again = (source.record(placement, sensed, np.random.default_rng(2)) for _ in range(2))
    expect(recording, Recording)
    findings.require(np.isfinite(recording.signals).all(), "its signals are not finite")
    findings.require(
        abs(recording.duration_ms - DURATION_MS) <= 2000 / recording.fs, "the duration changed; check `fs`"
    )
    findings.require(set(placement.nodes) <= set(recording.channels), "`nodes` names a channel that is not recorded")
    findings.require(
        np.array_equal(recording.signals, again.signals), "one seed gave two recordings; draw only from `rng`"
    )


def _are_nodes(numbers: object, anatomy: Anatomy) -> bool:
    array = np.asarray(numbers)
    return array.dtype.kind in "iu" and array.size > 0 and array.min() >= 0 and array.max() < len(anatomy.points)


def _close(first: np.ndarray, second: np.ndarray) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-3, atol=1e-4 * np.abs(second).max())
