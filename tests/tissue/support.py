"""Reference values and measuring tools that the solver's tests and benchmarks share."""

import numpy as np

import afframe
from afframe.tissue import pace_cell, simulate
from afframe_meshes.slab import Slab
from afframe_plugins.cells.courtemanche import Courtemanche
from afframe_plugins.cells.ten_tusscher import TenTusscher

# name → the cell, and how it is paced
CELLS = {
    "crn_control": (Courtemanche(), {}),
    "crn_af1999": (Courtemanche(remodelled_set="1999"), {"remodelling": 1}),
    "crn_afkit": (Courtemanche(), {"remodelling": 1}),
    "tp06_epi": (TenTusscher(), {"duration_ms": 1, "strength_mv_ms": 52}),
}
PACING = {"beat1": (1000, 1), "bcl1000_beat20": (1000, 20), "bcl300_beat20": (300, 20)}
# By CVODES in Myokit, in the order of PACING.
APD90_MS = {
    "crn_control": (306.9, 297.9, 235.5),
    "crn_af1999": (237.7, 209.9, 167.9),
    "crn_afkit": (179.8, 152.0, 125.3),
    "tp06_epi": (291.5, 305.3),
}
NIEDERER_MM2_MS = (0.095298, 0.012576)


def paced(name, pacing, **options):
    cell, how = CELLS[name]
    return pace_cell(cell, *PACING[pacing], **how, **options)


def apd90_ms(times_ms, voltage_mv):
    upstroke = np.diff(voltage_mv).argmax()
    level_mv = voltage_mv.max() - 0.9 * (voltage_mv.max() - voltage_mv[times_ms < 10][-1])
    below = upstroke + 2 + np.argmax(voltage_mv[upstroke + 2 :] < level_mv)
    end_ms = np.interp(level_mv, voltage_mv[[below, below - 1]], times_ms[[below, below - 1]])
    return end_ms - times_ms[upstroke : upstroke + 2].mean()


class Movie:
    def __init__(self):
        self.batches, self.times = [], []

    def take(self, voltage_mv, times_ms):
        self.batches.append(voltage_mv.copy())
        self.times.append(times_ms)

    @property
    def voltage_mv(self):
        return np.vstack(self.batches)


class FirstCrossing:
    def __init__(self, level_mv=-30):
        self.level_mv, self.times_ms, self.last = level_mv, None, None

    def take(self, voltage_mv, times_ms):
        if self.last is None:
            self.times_ms, self.last = np.full(voltage_mv.shape[1], np.nan), voltage_mv[0].copy()
        for frame, time_ms in zip(voltage_mv, times_ms, strict=True):
            new = np.flatnonzero((frame > self.level_mv) & np.isnan(self.times_ms))
            self.times_ms[new] = time_ms - 0.5 * (frame[new] - self.level_mv) / (frame[new] - self.last[new])
            self.last = frame.copy()


def wave(anatomy, cell, stimulated, duration_ms, speeds_m_s=(1, 1), *, strength_mv_ms=40, level_mv=-30, **options):
    """Each node's activation time after one stimulus."""
    stimulus = afframe.Stimulus(np.flatnonzero(stimulated), np.zeros(1), 2, strength_mv_ms)
    crossing = FirstCrossing(level_mv)
    protocol = afframe.Protocol("focal", afframe.Substrate(*speeds_m_s), (stimulus,))
    simulate(anatomy, cell, protocol, duration_ms, [crossing], **options)
    return crossing.times_ms


def fitted_speed_m_s(distances_mm, times_ms, chosen):
    return 1 / np.polyfit(distances_mm[chosen], times_ms[chosen], 1)[0]


def cable_speed_m_s(cell, edge_mm, diffusivity_mm2_ms, length_mm=12, **options):
    cable = Slab(
        length_mm=length_mm, width_mm=max(edge_mm, 0.1), thickness_mm=max(edge_mm, 0.1), edge_mm=edge_mm, mesh="lattice"
    ).build()
    x = cable.points[:, 0]
    duration_ms = 10 + length_mm / (0.8 * np.sqrt(diffusivity_mm2_ms))
    times_ms = wave(cable, cell, x < 1.1, duration_ms, diffusivity_mm2_ms=(diffusivity_mm2_ms, 0.001), **options)
    return fitted_speed_m_s(x, times_ms, (x > 0.3 * length_mm) & (x < 0.8 * length_mm))


def niederer(edge_mm, duration_ms, **options):
    """The activation times of the far corner and of the slab's centre."""
    slab = Slab(length_mm=20, width_mm=7, thickness_mm=3, edge_mm=edge_mm, mesh="lattice").build()
    corner = (slab.points < 1.5 + 1e-6).all(axis=1)
    stated = {"strength_mv_ms": 35.714, "level_mv": 0, "diffusivity_mm2_ms": NIEDERER_MM2_MS}
    times_ms = wave(slab, TenTusscher(), corner, duration_ms, **stated, **options)
    return times_ms[slab.nearest_nodes(np.array([[20, 7, 3], [10, 3.5, 1.5]]))]
