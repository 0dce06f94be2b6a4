"""Mapping catheters on the endocardium, and point-by-point maps such as that of Ravelli and Masè."""

from pathlib import Path
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import afframe
from afframe_plugins.sources._contact import BIPOLAR_HIGH_PASS_HZ, ContactDevice, Electrodes
from afframe_plugins.sources._designs import DESIGNS, Design, read_design
from afframe_plugins.sources._geometry import spread_out, tangents
from afframe_plugins.sources._wall import Chamber, Wall, choose_chamber, choose_site

# An electrode's radius, and the least and greatest distance of its centre from the wall. Rings on a stiff shaft are
# larger than the electrodes on a soft spline, and lie less evenly.
SHAFT_MM, SPLINE_MM = (0.9, 0.6, 1.6), (0.6, 0.6, 0.9)
MAP_SPACING_MM, MAP_RIM_MM = 3.0, 3.0
FARTHEST_MM = 40.0


class Catheter(ContactDevice):
    """A decapolar, HD Grid or PentaRay catheter, electrodes from a file, or a point-by-point map."""

    name = "catheter"
    acquisition: ClassVar[tuple[str, ...]] = (*ContactDevice.acquisition, "bipolar_high_pass_hz")

    design: Literal["decapolar", "hd-grid", "pentaray", "map"] = Field(
        "decapolar", description="The catheter, or 'map' for one bipole taken to many places."
    )
    path: Path | None = Field(None, description="In place of a design: a CSV file of name, x, y, z in mm.")
    electrogram: Literal["bipolar", "unipolar", "both"] = Field(
        "bipolar", description="The channels that are recorded."
    )
    site: afframe.Site | None = Field(
        None, description="A named site or (x, y, z) in mm; by default la-posterior-wall, or the middle of the wall."
    )
    rotation_deg: float = Field(0, ge=-360, le=360, description="Turn about its centre; at 0 the shaft is level.")
    points: int = Field(120, ge=1, le=2048, description="Number of places in a map.")
    chamber: Chamber | None = Field(None, description="The chamber that a map covers; by default all.")

    noise_mv: float = Field(0.005, ge=0, le=10, description="RMS white noise at each electrode, before the band.")
    bipolar_high_pass_hz: float = Field(
        BIPOLAR_HIGH_PASS_HZ, ge=0, le=40, description="Lower edge of the band for bipoles; 0 for none."
    )

    @model_validator(mode="after")
    def _keys_suit_the_design(self) -> Self:
        form, unused = "this design, which is put at a site", ["points", "chamber"]
        if self.path is not None:
            form, unused = "electrodes from a file", ["design", "site", "rotation_deg", *unused]
        elif self.design == "map":
            form, unused = "a map, which covers a chamber", ["site", "rotation_deg"]
        for key in unused:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} has no meaning for {form}. Leave it out.")
        if self.electrogram != "unipolar" and self.low_pass_hz <= self.bipolar_high_pass_hz:
            raise ValueError(f"low_pass_hz ({self.low_pass_hz:g}) must be above bipolar_high_pass_hz.")
        return self

    def _bipolar_high_pass_hz(self) -> float:
        return self.bipolar_high_pass_hz

    def _arrange(self, anatomy: afframe.Anatomy, rng: np.random.Generator) -> Electrodes:
        chambers = [choose_chamber(anatomy, self.chamber)] if self.chamber else list(anatomy.endocardium)
        walls = [Wall(anatomy, chamber, "endocardium") for chamber in chambers]
        radius_mm, *stand_off_mm = SPLINE_MM if self.design in ("hd-grid", "pentaray") else SHAFT_MM
        if self.path is not None:
            radius_mm, design = SPLINE_MM[0], read_design(self.path)
            positions = design.positions_mm
            walls += [Wall(anatomy, chamber, "epicardium") for chamber in anatomy.epicardium]
        elif self.design == "map":
            design = self._map(walls, stand_off_mm, rng)
            positions = design.positions_mm
        else:
            site = choose_site(anatomy, self.site, "la-posterior-wall")
            design, walls = DESIGNS[self.design], [walls[chambers.index(anatomy.chamber_at(site))]]
            flat_mm = design.positions_mm - design.positions_mm.mean(axis=0)
            undulation = np.sin(flat_mm @ rng.normal(0, 0.15, (2, 1)) + rng.uniform(0, 2 * np.pi))
            positions = walls[0].lay(flat_mm, site, self.rotation_deg, np.interp(undulation, [-1, 1], stand_off_mm))
        channels = (design.unipoles if self.electrogram != "bipolar" else {}) | (
            design.bipoles if self.electrogram != "unipolar" else {}
        )
        if not channels:
            raise afframe.AfframeError(
                f"{self.path}: a bipole needs two electrodes. Add one, or set electrogram = 'unipolar'."
            )
        nodes, distances = (np.array(each) for each in zip(*(wall.nearest(positions) for wall in walls), strict=True))
        nearest = distances.argmin(axis=0), np.arange(len(positions))
        if distances[nearest].max() > FARTHEST_MM:
            raise afframe.AfframeError(
                f"electrode {distances[nearest].argmax() + 1} is {distances[nearest].max():.0f} mm from "
                "the wall. Positions must be in mm, in the anatomy's frame."
            )
        layout = afframe.Layout("map" if self.design == "map" else "catheter")
        return Electrodes(positions, radius_mm, channels, nodes[nearest], distances[nearest], layout, self.path is None)

    def _map(self, walls: list[Wall], stand_off_mm: list[float], rng: np.random.Generator) -> Design:
        """Evenly spread places, clear of the rims. At each the bipole lies flat and points anywhere."""
        places = [(wall, np.flatnonzero(wall.rim_distance_mm() > MAP_RIM_MM)) for wall in walls]
        points = np.vstack([wall.points[clear] for wall, clear in places])
        owners = [wall for wall, clear in places for _ in clear]
        if len(points) < self.points:
            raise afframe.AfframeError(f"this mesh has room for a map of {len(points)} places. Lower points.")
        positions = []
        for row in spread_out(points, self.points, rng):
            first, second = tangents(owners[row].project(points[row, None])[1][0])
            angle = rng.uniform(0, 2 * np.pi)
            half = MAP_SPACING_MM / 2 * (np.cos(angle) * first + np.sin(angle) * second)
            feet, normals = owners[row].project(points[row] + np.array([half, -half]))
            positions.append(feet + rng.uniform(stand_off_mm[0], stand_off_mm[1]) * normals)
        return Design(
            np.vstack(positions),
            {f"U{place + 1:03}": (2 * place,) for place in range(self.points)},
            {f"P{place + 1:03}": (2 * place, 2 * place + 1) for place in range(self.points)},
        )
