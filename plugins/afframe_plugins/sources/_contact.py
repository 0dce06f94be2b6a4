"""What grids, baskets and catheters share: small electrodes near the wall."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

import afframe
from afframe.fields import unbounded_transfer
from afframe_plugins.sources._amplifier import band_passed
from afframe_plugins.sources._body import WALL_S_M, body_of
from afframe_plugins.sources._device import DEAD, Device

CONTACT_MM = 2.0
BIPOLAR_HIGH_PASS_HZ = 30.0


@dataclass(frozen=True, eq=False)
class Electrodes:
    """A device's electrodes in place, and its channels.

    Attributes:
        positions_mm: (electrodes, 3), their centres.
        radius_mm: their size.
        channels: name → its electrode, or the positive and the negative one of a bipole.
        nodes: for each electrode, the node beneath it.
        wall_distance_mm: for each electrode, from the wall to its centre.
        lifted_are_bad: whether a channel that does not touch the wall is a fault rather than the device's nature.
    """

    positions_mm: np.ndarray
    radius_mm: float
    channels: dict[str, tuple[int, ...]]
    nodes: np.ndarray
    wall_distance_mm: np.ndarray
    layout: afframe.Layout
    lifted_are_bad: bool = False


class ContactDevice(Device):
    """Subclasses say where the electrodes go."""

    @abstractmethod
    def _arrange(self, anatomy: afframe.Anatomy, rng: np.random.Generator) -> Electrodes: ...

    def place(self, anatomy: afframe.Anatomy, rng: np.random.Generator) -> afframe.Placement:
        electrodes, body = self._arrange(anatomy, rng), body_of(anatomy)
        ecg = body.atrial_field(body.ecg_weights)

        def transfer(points: np.ndarray) -> np.ndarray:
            near = unbounded_transfer(electrodes.positions_mm, points, WALL_S_M, electrodes.radius_mm)
            return np.vstack([near, ecg(points)])

        beneath = electrodes.nodes.tolist()
        nodes = {
            name: (beneath[first], beneath[others[0]]) if others else beneath[first]
            for name, (first, *others) in electrodes.channels.items()
        }
        return afframe.Placement(transfer, nodes, electrodes)

    def record(
        self, placement: afframe.Placement, sensed: afframe.Sensed, rng: np.random.Generator
    ) -> afframe.Recording:
        electrodes: Electrodes = placement.details
        body = body_of(sensed.anatomy)
        potentials, ecg, dead = self._electrodes(sensed, body, body.ventricles_within(electrodes.positions_mm), rng)
        names = np.array(list(electrodes.channels))
        plus, minus = np.array([(poles[0], poles[-1]) for poles in electrodes.channels.values()]).T
        bipolar = plus != minus
        signals = np.empty((len(names), potentials.shape[1]))
        if not bipolar.all():
            signals[~bipolar] = self._band_passed(potentials[plus[~bipolar]])
        if bipolar.any():
            differences = potentials[plus[bipolar]] - potentials[minus[bipolar]]
            signals[bipolar] = band_passed(differences, self.fs, self._bipolar_high_pass_hz(), self.low_pass_hz)
        distance_mm = (electrodes.wall_distance_mm[plus] + electrodes.wall_distance_mm[minus]) / 2
        lifted = distance_mm > CONTACT_MM
        bad = dict.fromkeys(names[lifted & electrodes.lifted_are_bad].tolist(), "the electrode is off the tissue")
        recording = afframe.Recording(
            signals,
            self.fs,
            np.where(bipolar, "bipolar", "unipolar").tolist(),
            names.tolist(),
            (electrodes.positions_mm[plus] + electrodes.positions_mm[minus]) / 2,
            layout=electrodes.layout,
            bad=bad | dict.fromkeys(names[dead[plus] | dead[minus]].tolist(), DEAD),
            info={"wall_distance_mm": distance_mm, "contact": ~lifted},
            simultaneous=electrodes.layout.kind != "map",
        )
        note = f"{lifted.sum()} of {len(names)} channels have poor contact: over {CONTACT_MM:g} mm from the wall."
        return self._beside_ecg(recording, ecg, body, [note] if lifted.any() else [])

    def _bipolar_high_pass_hz(self) -> float:
        return BIPOLAR_HIGH_PASS_HZ
