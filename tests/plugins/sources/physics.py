"""Simulated tissue seen through the sources, and measures of an electrogram's shape."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks
from scipy.stats import gaussian_kde

import afframe
from afframe.signal import peak_times_ms
from afframe.tissue import LeadField, simulate
from afframe.truth import TruthRecorder
from afframe_plugins.sources._wall import Wall
from afframe_plugins.sources.catheter import Catheter
from afframe_plugins.sources.grid import Grid
from tests.plugins.sources.bench import QUIET, own


@dataclass
class Case:
    sources: dict
    placements: dict
    sensed: dict
    activations_ms: dict

    def recording(self, label, **acquisition):
        source = self.sources[label].model_copy(update=acquisition)
        return source.record(self.placements[label], self.sensed[label], np.random.default_rng(0))


def run(anatomy, cell, protocol, duration_ms, **sources):
    placements = {label: source.place(anatomy, np.random.default_rng(0)) for label, source in sources.items()}
    fields = {label: LeadField(anatomy, protocol.substrate, placement) for label, placement in placements.items()}
    watched = [
        node for placement in placements.values() for nodes in placement.nodes.values() for node in np.ravel(nodes)
    ]
    truth = TruthRecorder(anatomy, protocol, duration_ms, np.array(watched, dtype=int))
    simulate(anatomy, cell, protocol, duration_ms, [truth, *fields.values()])
    arrivals_ms = truth.av_node_times_ms()
    return Case(
        sources,
        placements,
        {
            label: afframe.Sensed(anatomy, field.potentials_mv, 2000.0, arrivals_ms, 0)
            for label, field in fields.items()
        },
        {
            label: {channel: truth.activations(np.ravel(nodes)[0]) for channel, nodes in placement.nodes.items()}
            for label, placement in placements.items()
        },
    )


def one_beat(slab, cell, excited, substrate, grid=None):
    """A grid's clean unipolar signals, and each electrode's activation time, after one stimulus at 30 ms."""
    stimulus = afframe.Stimulus(np.flatnonzero(excited), np.array([30.0]))
    protocol = afframe.Protocol("focal", substrate, (stimulus,))
    case = run(slab, cell, protocol, 220, grid=grid or Grid(site="centre", rows=8, columns=8))
    times_ms = np.array([times[0] if len(times) else np.nan for times in case.activations_ms["grid"].values()])
    return own(case.recording("grid", **QUIET)).signals.astype(float), times_ms


def shape(signals, times_ms):
    """Medians and extremes over the activated electrodes, at 1 kHz, within 15 ms of activation."""
    rows = []
    for signal, time_ms in zip(signals, times_ms, strict=True):
        if np.isfinite(time_ms):
            first = round(time_ms) - 15
            beat = signal[first : first + 31] - signal[5]
            fall = -np.diff(beat)
            downstrokes = len(find_peaks(fall, height=0.05 * fall.max(), prominence=0.05 * fall.max())[0])
            balance = (beat.max() + beat.min()) / np.ptp(beat)
            rows.append(
                (
                    np.ptp(beat),
                    balance,
                    downstrokes,
                    abs(first + 0.5 + peak_times_ms(fall, np.array([fall.argmax()]), 1000)[0] - time_ms),
                )
            )
    amplitude_mv, balance, downstrokes, error_ms = np.array(rows).T
    return {
        "amplitude_mv": np.median(amplitude_mv),
        "balance": np.median(balance),
        "fractionated": np.mean(downstrokes > 1),
        "worst_timing_ms": error_ms.max(),
    }


def virtual_against_contact(virtual, contact, activations_ms, reach_ms=40):
    """For each site: the correlation, and the median gap between the two steepest falls near each true activation."""
    rows = []
    reach = round(reach_ms * virtual.fs / 1000)
    for channel, seen, touched in zip(virtual.channels, virtual.signals, contact.signals, strict=True):
        middles = np.round(activations_ms[channel] * virtual.fs / 1000).astype(int)
        windows = [slice(at - reach, at + reach) for at in middles if reach <= at <= len(seen) - reach]
        gaps = [abs(np.diff(seen[window]).argmin() - np.diff(touched[window]).argmin()) for window in windows]
        timing_ms = np.median(gaps) * 1000 / virtual.fs if gaps else np.nan
        rows.append((np.corrcoef(seen, touched)[0, 1], timing_ms, np.ptp(seen) / np.ptp(touched)))
    return np.array(rows)


def contact_beneath(ensite, anatomy, folder):
    """Unipolar electrodes that touch the wall at each virtual electrogram's site."""
    nodes = ensite.place(anatomy, np.random.default_rng(0)).nodes
    feet, normals = Wall(anatomy, "la", "endocardium").project(anatomy.points[list(nodes.values())])
    rows = [f"{name},{x},{y},{z}" for name, (x, y, z) in zip(nodes, feet + 0.6 * normals, strict=True)]
    (folder / "contact.csv").write_text("\n".join(["name,x_mm,y_mm,z_mm", *rows]))
    return Catheter(path=folder / "contact.csv", electrogram="unipolar")


def plateau(wave):
    """The level at which a flutter wave dwells longest, from which its polarity is read."""
    levels = np.linspace(wave.min(), wave.max(), 200)
    return levels[gaussian_kde(wave)(levels).argmax()]
