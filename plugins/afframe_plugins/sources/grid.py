"""A flexible array of unipolar electrodes laid on the wall, as in Zeemering et al.."""

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.sources._contact import ContactDevice, Electrodes
from afframe_plugins.sources._wall import Side, Wall, choose_site

RADIUS_MM, STAND_OFF_MM = 0.6, 0.6


class Grid(ContactDevice):
    """A contact grid of unipolar electrodes that follows the curve of the wall."""

    name = "grid"

    site: afframe.Site | None = Field(
        None, description="A named site or (x, y, z) in mm; by default la-posterior-wall, or the middle of the wall."
    )
    side: Side = Field("epicardium", description="The face of the wall that it lies on.")
    rows: int = Field(16, ge=1, le=64, description="Number of rows.")
    columns: int = Field(16, ge=1, le=64, description="Number of columns.")
    pitch_mm: float = Field(1.5, ge=0.2, le=20, description="Distance between neighbouring electrodes.")
    rotation_deg: float = Field(0, ge=-360, le=360, description="Turn about its centre; at 0 the rows are level.")

    def _arrange(self, anatomy: afframe.Anatomy, rng: np.random.Generator) -> Electrodes:
        site = choose_site(anatomy, self.site, "la-posterior-wall")
        wall = Wall(anatomy, anatomy.chamber_at(site), self.side)
        cells = {f"R{row + 1:02}C{column + 1:02}": (row, column) for row, column in np.ndindex(self.rows, self.columns)}
        flat_mm = self.pitch_mm * np.array(list(cells.values()))[:, ::-1]
        positions = wall.lay(flat_mm - flat_mm.mean(axis=0), site, self.rotation_deg, STAND_OFF_MM)
        return Electrodes(
            positions,
            RADIUS_MM,
            {name: (place,) for place, name in enumerate(cells)},
            *wall.nearest(positions),
            afframe.Layout("grid", cells, (self.pitch_mm, self.pitch_mm)),
            lifted_are_bad=True,
        )
