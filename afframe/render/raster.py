"""Draws a surface without OpenGL. A view is worked out once; each new map on it costs one sparse product."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from afframe.render.shell import Shell
from afframe.render.views import Camera

# Flat light keeps the colours close to the colour bar's. The inside of a chamber is darker.
AMBIENT, DIFFUSE, INSIDE = 0.55, 0.45, 0.7
TRIANGLES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Raster:
    """For each pixel that the surface covers, the share of each of its points, and the light."""

    pixels: int
    covered: np.ndarray
    shares: sparse.csr_array
    light: np.ndarray

    @classmethod
    def of(cls, shell: Shell, camera: Camera, pixels: int) -> "Raster":
        corners = (camera.project(shell.points) * pixels - 0.5)[shell.triangles]
        nearest = np.full(pixels**2, -np.inf)
        owners = np.zeros(pixels**2, dtype=int)
        weights = np.zeros((pixels**2, 3), dtype=np.float32)
        for start in range(0, len(corners), TRIANGLES_AT_ONCE):
            places, triangles, shares, nearness = _fragments(corners[start : start + TRIANGLES_AT_ONCE], pixels)
            np.maximum.at(nearest, places, nearness)
            front = nearness == nearest[places]
            owners[places[front]], weights[places[front]] = start + triangles[front], shares[front]
        covered = np.flatnonzero(np.isfinite(nearest))
        matrix = sparse.csr_array(
            (weights[covered].ravel(), shell.triangles[owners[covered]].ravel(), 3 * np.arange(len(covered) + 1)),
            shape=(len(covered), len(shell.points)),
        )
        facing = matrix @ (shell.normals @ camera.view.axes[2])
        inside = (facing < -0.1) & (not shell.is_flat)
        light = (AMBIENT + DIFFUSE * np.abs(facing)) * np.where(inside, INSIDE, 1)
        return cls(pixels, covered, matrix, light.astype(np.float32))

    def picture(self, pixel_colours: np.ndarray) -> np.ndarray:
        """(pixels, pixels, 3) bytes on white, from the colour of each covered pixel."""
        image = np.full((self.pixels**2, 3), 255, dtype=np.uint8)
        image[self.covered] = np.minimum(pixel_colours * self.light[:, None], 255)
        return image.reshape(self.pixels, self.pixels, 3)


def _fragments(corners: np.ndarray, pixels: int) -> tuple[np.ndarray, ...]:
    """Every pixel inside each triangle: its place in the picture, the triangle, barycentric shares and nearness."""
    low = np.clip(np.ceil(corners[..., :2].min(axis=1)), 0, pixels).astype(int)
    high = np.clip(np.floor(corners[..., :2].max(axis=1)), -1, pixels - 1).astype(int)
    widths, heights = np.maximum(high - low + 1, 0).T
    (bx, by, _), (cx, cy, _) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    areas = bx * cy - by * cx
    counts = widths * heights * (np.abs(areas) > 1e-12)
    triangles = np.repeat(np.arange(len(corners)), counts)
    rows, columns = np.divmod(np.arange(counts.sum()) - (np.cumsum(counts) - counts)[triangles], widths[triangles])
    x, y = low[triangles, 0] + columns, low[triangles, 1] + rows
    dx, dy = x - corners[triangles, 0, 0], y - corners[triangles, 0, 1]
    b = (dx * cy[triangles] - dy * cx[triangles]) / areas[triangles]
    c = (dy * bx[triangles] - dx * by[triangles]) / areas[triangles]
    inside = (b >= -1e-9) & (c >= -1e-9) & (b + c <= 1 + 1e-9)
    shares = np.column_stack([1 - b[inside] - c[inside], b[inside], c[inside]])
    triangles = triangles[inside]
    return (y * pixels + x)[inside], triangles, shares, (shares * corners[triangles, :, 2]).sum(axis=1)
