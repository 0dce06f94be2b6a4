"""Follows a simulation, and says afterwards what happened in it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from afframe.model import Anatomy, Protocol, Truth
from afframe.truth import beats, verdict
from afframe.truth.driver import FASTEST_PERCENTILE, Driver, find_driver
from afframe.truth.rotation import phase
from afframe.truth.sheet import SPACING_MM, Sheet, build_sheet, choose_samples, conducting_nodes
from afframe.truth.upstrokes import Upstrokes

FRAME_MS = 4.0
MOVIE_MS = 1000.0


class TruthRecorder:
    """A recorder for the solver. It keeps activation times on a thinned endocardium, and the first second in full."""

    def __init__(
        self, anatomy: Anatomy, protocol: Protocol, duration_ms: float, watched_nodes: Sequence[int] | np.ndarray = ()
    ) -> None:
        self._anatomy, self._protocol, self._duration_ms = anatomy, protocol, duration_ms
        self._conducting = conducting_nodes(anatomy, protocol.substrate)
        self._samples = choose_samples(anatomy, self._conducting)
        self._everywhere = Upstrokes(np.unique(np.concatenate(list(anatomy.endocardium.values()))))
        self._throughout = Upstrokes(np.union1d(self._samples, np.asarray(watched_nodes, dtype=int)))
        self._movie: list[np.ndarray] = []

    def take(self, voltage_mv: np.ndarray, times_ms: np.ndarray) -> None:
        self._throughout.take(voltage_mv, times_ms)
        # A little of the start-up shows which nodes are rested when the recording begins.
        early = slice(*np.searchsorted(times_ms, [-20, MOVIE_MS]))
        self._everywhere.take(voltage_mv[early], times_ms[early])
        for frame, time_ms in zip(voltage_mv[early], times_ms[early], strict=True):
            if time_ms >= len(self._movie) * FRAME_MS - 1e-6:
                self._movie.append(np.rint(frame[self._everywhere.nodes]).clip(-128, 127).astype(np.int8))
        vars(self).pop("_table", None)

    def activations(self, node: int) -> np.ndarray:
        """The upstrokes of a watched node within the recording, in ms."""
        (place,) = np.flatnonzero(self._throughout.nodes == node)
        times_ms = self._table[place]
        return np.asarray(times_ms[(times_ms >= 0) & (times_ms < self._duration_ms)])

    def av_node_times_ms(self) -> np.ndarray:
        """When waves reached the living tissue nearest the AV node (or else the middle), start-up included."""
        samples, beats_ms = self._living()
        if not len(samples):
            return np.empty(0)
        points = self._anatomy.points[samples]
        site = self._anatomy.sites.get("av-node", points.mean(axis=0))
        times_ms = beats_ms[np.linalg.norm(points - site, axis=1).argmin()]
        return np.asarray(times_ms[np.isfinite(times_ms)])

    def finish(self) -> Truth:
        samples, all_beats_ms = self._living()
        death = verdict.death(self._protocol, all_beats_ms, self._duration_ms)
        active = (all_beats_ms >= 0).any(axis=1)
        samples, all_beats_ms = samples[active], all_beats_ms[active]
        beats_ms = beats.recorded(all_beats_ms)
        nodes = self._everywhere.nodes
        blank = np.full(len(nodes), np.nan, dtype=np.float32)
        truth = Truth(
            mechanism="none",
            driver_frequency_hz=float("nan"),
            driver_position_mm=None,
            driver_chamber=None,
            intended_mechanism=self._protocol.mechanism,
            nodes=nodes,
            maps={"activation_time_ms": self._first_activations_ms()}
            | dict.fromkeys(("cycle_length_ms", "cycle_length_sd_ms", "velocity_m_s"), blank),
            singularities=pd.DataFrame(columns=["time_ms", "x_mm", "y_mm", "z_mm", "charge", "track"], dtype=float),
            voltage_mv=np.array(self._movie, dtype=np.int8).reshape(-1, len(nodes)),
            frame_ms=FRAME_MS,
        )
        if not len(samples):
            return replace(truth, warnings=(death or "No tissue was activated during the recording.",))

        sheet = build_sheet(self._anatomy, self._conducting, samples)
        times_ms = np.arange(0, self._duration_ms, FRAME_MS)
        driver, singularities = find_driver(sheet, beats_ms, phase(all_beats_ms, times_ms), times_ms)
        maps = {
            "cycle_length_ms": beats.row_mean(beats.cycles_ms(beats_ms)),
            "cycle_length_sd_ms": beats.variability_ms(beats_ms),
            "velocity_m_s": beats.velocity_m_s(sheet, beats_ms),
        }
        summary: dict[str, float | str] = {name: beats.percentile(values) for name, values in maps.items()}
        for chamber in self._anatomy.endocardium:
            summary[f"{chamber}_cycle_length_ms"] = beats.percentile(maps["cycle_length_ms"][sheet.chambers == chamber])
        summary["singularities"] = len(singularities) / len(times_ms)
        truth = replace(
            truth,
            summary=summary,
            maps=truth.maps | {name: self._on_nodes(sheet, values) for name, values in maps.items()},
            singularities=singularities,
        )
        if death:
            return replace(truth, warnings=(death,))
        truth = self._with_driver(truth, driver, beats.frequency_hz(beats_ms))
        return replace(truth, warnings=verdict.departures(truth, self._protocol))

    def _with_driver(self, truth: Truth, driver: Driver | None, rate_hz: np.ndarray) -> Truth:
        if driver is None:
            fastest_hz = beats.percentile(rate_hz, FASTEST_PERCENTILE)
            return replace(truth, mechanism="wavelets", driver_frequency_hz=fastest_hz)
        frequency_hz = beats.percentile(rate_hz[driver.samples])
        details: dict[str, float | str] = {"driver_persistence": driver.persistence}
        if driver.charge:
            details["driver_direction"] = "counter-clockwise" if driver.charge > 0 else "clockwise"
        if driver.openings:
            details["driver_openings"] = ", ".join(driver.openings)
        if np.isfinite(driver.meander_mm):
            details["driver_meander_mm"] = round(driver.meander_mm, 1)
        x, y, z = driver.position_mm.tolist()
        sinus = verdict.is_sinus(driver, frequency_hz, self._anatomy, self._protocol)
        return replace(
            truth,
            mechanism="sinus" if sinus else driver.mechanism,
            driver_frequency_hz=frequency_hz,
            driver_position_mm=(x, y, z),
            driver_chamber=driver.chamber,
            summary=truth.summary | details,
        )

    @cached_property
    def _table(self) -> np.ndarray:
        return self._throughout.table()

    def _living(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples that were ever activated, and their beats."""
        beats_ms = self._table[np.searchsorted(self._throughout.nodes, self._samples)]
        living = np.isfinite(beats_ms[:, 0])
        return self._samples[living], beats_ms[living]

    def _first_activations_ms(self) -> np.ndarray:
        """Each node's first activation in the recording."""
        return beats.recorded(self._everywhere.table())[:, 0].astype(np.float32)

    def _on_nodes(self, sheet: Sheet, values: np.ndarray) -> np.ndarray:
        nodes = self._everywhere.nodes
        # Beyond a sample's reach lies tissue that was never activated, such as an isolated vein.
        owners = sheet.owners[nodes]
        near = np.linalg.norm(self._anatomy.points[nodes] - sheet.points[owners], axis=1) <= 2 * SPACING_MM
        known = (owners >= 0) & near & self._conducting[nodes]
        return np.where(known, values[owners], np.nan).astype(np.float32)
