"""Still pictures of maps: by pyvista in one reused window, or without it where there is no OpenGL."""

import warnings
from typing import Any, Self

import numpy as np
from PIL import Image, ImageDraw

from afframe.model import AfframeWarning
from afframe.render.maps import SurfaceMap
from afframe.render.opengl import opengl_problem
from afframe.render.raster import Raster
from afframe.render.views import Camera

OVERSAMPLING = 2


class Studio:
    """Use it in a `with` block, which closes the window."""

    def __init__(self, pixels: int) -> None:
        self.pixels = pixels
        self._plotter: Any = None
        self._warned = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._plotter is not None:
            self._plotter.close()
            self._plotter = None

    def picture(self, drawn: SurfaceMap, camera: Camera) -> Image.Image:
        """The surface and its electrodes on white. Names and markers are laid over it afterwards, as text."""
        problem = opengl_problem()
        if problem and not self._warned:
            warnings.warn(problem, AfframeWarning, stacklevel=1)
            self._warned = True
        large = self._without_opengl(drawn, camera) if problem else self._with_pyvista(drawn, camera)
        return large.resize((self.pixels, self.pixels), Image.Resampling.BOX)

    def _with_pyvista(self, drawn: SurfaceMap, camera: Camera) -> Image.Image:
        from afframe.render import scene

        if self._plotter is None:
            self._plotter = scene.new_plotter(off_screen=True, window_size=(OVERSAMPLING * self.pixels,) * 2)
            self._plotter.disable_anti_aliasing()
        scene.add_surface(self._plotter, drawn.shell, drawn.colours())
        scene.add_electrodes(self._plotter, drawn)
        scene.aim(self._plotter, camera)
        self._plotter.render()
        return Image.fromarray(self._plotter.screenshot(transparent_background=False))

    def _without_opengl(self, drawn: SurfaceMap, camera: Camera) -> Image.Image:
        pixels = OVERSAMPLING * self.pixels
        raster = Raster.of(drawn.shell, camera, pixels)
        image = Image.fromarray(raster.picture(raster.shares @ drawn.colours().astype(np.float32)))
        pen = ImageDraw.Draw(image)
        seen = ~drawn.shell.hides(drawn.electrodes_mm, camera.view, 3 * drawn.shell.edge_mm)
        for x, y, _ in camera.project(drawn.electrodes_mm[seen]) * pixels:
            pen.circle((x, y), drawn.electrode_radius_mm / camera.span_mm * pixels, fill="#202020")
        return image
