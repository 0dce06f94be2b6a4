"""Maps as pyvista scenes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyvista

from afframe.model import AfframeError, Recording
from afframe.render.colours import UNMAPPED
from afframe.render.maps import ESTIMATED_DRIVER, SurfaceMap, surface_map
from afframe.render.opengl import has_screen, opengl_problem
from afframe.render.overlay import ESTIMATE_COLOUR, pins
from afframe.render.raster import AMBIENT, DIFFUSE, INSIDE
from afframe.render.shell import Shell
from afframe.render.views import Camera, View

ELECTRODE_COLOUR = "#202020"


def plot_map(
    values: Any,
    recording: Recording,
    surface: Any,
    *,
    view: str | None = None,
    unit: str | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    markers: Mapping[str, Any] | None = None,
    reach_mm: float | None = None,
    plotter: pyvista.Plotter | None = None,
) -> pyvista.Plotter:
    """Draw one value a channel on a surface, and return the plotter to restyle and `show`.

    The arguments are those of `map_figure`. A given `plotter` is drawn into, at its active subplot. The actors are
    named "map", "electrodes", "markers" and, for each label, as in "name LAA".
    """
    drawn = surface_map(
        values, recording, surface, unit=unit, limits=limits, cmap=cmap, markers=markers, reach_mm=reach_mm
    )
    chosen = drawn.shell.views(drawn.focus_mm())[0] if view is None else View.named(view)
    if plotter is None:
        if opengl_problem():
            raise AfframeError(f"{opengl_problem()} `map_figure` works without it.")
        plotter = new_plotter(window_size=(900, 900), off_screen=None if has_screen() else True)
    add_map(plotter, drawn)
    add_annotations(plotter, drawn)
    aim(plotter, Camera.framing(drawn.shell.points, chosen), room=1.25)
    return plotter


def new_plotter(**options: Any) -> pyvista.Plotter:
    # VTK logs each kind of window that it tries in vain before the one that works.
    with pyvista.vtk_verbosity("error"):
        plotter = pyvista.Plotter(lighting="none", **options)
    plotter.set_background("white")
    plotter.add_light(pyvista.Light(light_type="headlight"))
    return plotter


def add_surface(plotter: pyvista.Plotter, shell: Shell, colours: np.ndarray) -> None:
    mesh = shell.to_pyvista()
    mesh["colours"] = colours
    actor = plotter.add_mesh(mesh, scalars="colours", rgb=True, name="map", reset_camera=False, render=False)
    _light(actor, shell)


def add_map(plotter: pyvista.Plotter, drawn: SurfaceMap, bar_height: float = 0.05) -> pyvista.PolyData:
    """The surface with its colour bar, and the electrodes. Returns the mesh, whose "values" can be changed."""
    scale = drawn.scale
    mesh = drawn.shell.to_pyvista()
    mesh["values"] = scale.wrapped(drawn.values)
    actor = plotter.add_mesh(
        mesh,
        scalars="values",
        cmap=scale.colormap,
        clim=(scale.low, scale.high),
        nan_color=UNMAPPED,
        # Between two angles or two classes, the value halfway is not the colour halfway.
        interpolate_before_map=False,
        annotations={value: plain(text) for value, text in scale.ticks().items()},
        scalar_bar_args={
            "title": plain(scale.label),
            "n_labels": 0,
            "color": "black",
            "vertical": False,
            "position_x": 0.2,
            "position_y": bar_height,
            "width": 0.6,
            "height": 0.06,
            "title_font_size": 18,
            "label_font_size": 16,
            "render": False,
        },
        name="map",
        reset_camera=False,
        render=False,
    )
    _light(actor, drawn.shell)
    add_electrodes(plotter, drawn)
    return actor.mapper.dataset


def add_electrodes(plotter: pyvista.Plotter, drawn: SurfaceMap) -> None:
    plotter.remove_actor("electrodes", render=False)
    if len(drawn.electrodes_mm):
        balls = _balls(drawn.electrodes_mm, drawn.electrode_radius_mm)
        plotter.add_mesh(
            balls, color=ELECTRODE_COLOUR, lighting=False, name="electrodes", reset_camera=False, render=False
        )


def add_annotations(plotter: pyvista.Plotter, drawn: SurfaceMap) -> None:
    """Anatomical names and markers, which turn with the surface and hide behind it."""
    shell = drawn.shell
    radius_mm = 0.014 * shell.size_mm
    for name in [name for name in plotter.actors if name == "markers" or name.startswith("name ")]:
        plotter.remove_actor(name, render=False)
    if drawn.markers:
        balls = _balls(np.array(list(drawn.markers.values())), radius_mm)
        colours = [
            pyvista.Color(ESTIMATE_COLOUR if name == ESTIMATED_DRIVER else "white").int_rgb for name in drawn.markers
        ]
        balls["colours"] = np.repeat(np.array(colours, dtype=np.uint8), balls.n_points // len(colours), axis=0)
        plotter.add_mesh(
            balls, scalars="colours", rgb=True, ambient=0.5, name="markers", reset_camera=False, render=False
        )
    _add_names(plotter, replace(drawn, shell=replace(shell, labels={**drawn.markers, **shell.labels})))


def _add_names(plotter: pyvista.Plotter, drawn: SurfaceMap) -> None:
    """Before each frame, the names that can be seen are laid out as in a still picture."""
    renderer = plotter.renderer
    labels = {name: pyvista.Label(plain(name), size=15) for name in drawn.shell.labels}
    for name, label in labels.items():
        label.prop.color, label.prop.background_color, label.prop.background_opacity = "black", "white", 0.8
        label.prop.justification_horizontal = label.prop.justification_vertical = "center"
        plotter.add_actor(label, name=f"name {name}", reset_camera=False, render=False)

    def lay_out(source: Any, _: str) -> None:
        if not any(map(source.HasViewProp, labels.values())):
            source.RemoveObserver(observer)
            return
        eye = source.GetActiveCamera()
        camera = Camera.framing(drawn.shell.points, View.along(eye.GetDirectionOfProjection(), eye.GetViewUp()))
        placed = {pin.text: pin for pin in pins(drawn, camera) if not pin.shape}
        for name, label in labels.items():
            label.SetVisibility(name in placed)
            if name in placed:
                shift = np.subtract((placed[name].x, placed[name].y), camera.project(drawn.shell.labels[name])[0, :2])
                label.position = drawn.shell.labels[name] + camera.span_mm * (shift * (1, -1)) @ camera.view.axes[:2]

    observer = renderer.AddObserver("StartEvent", lay_out)


def aim(plotter: pyvista.Plotter, camera: Camera, room: float = 1) -> None:
    """With `room` above 1 the surface is smaller and higher, which leaves space for a colour bar."""
    _, up, towards = camera.view.axes
    centre_mm = camera.centre_mm - up * camera.span_mm * (room - 1) / 3
    plotter.camera.parallel_projection = True
    plotter.camera_position = [centre_mm + 5 * camera.span_mm * towards, centre_mm, up]
    plotter.camera.parallel_scale = room * camera.span_mm / 2
    plotter.renderer.ResetCameraClippingRange()


def plain(text: str) -> str:
    """VTK takes text with $ or | for a formula, and its font has no mathematical signs."""
    for sign, replacement in {"$": r"\$", "|": "¦", "≤": "<=", "≥": ">=", "−": "-", "π": "pi"}.items():
        text = text.replace(sign, replacement)
    return text


def _balls(centres_mm: np.ndarray, radius_mm: float) -> pyvista.PolyData:
    ball = pyvista.Icosphere(radius=radius_mm, nsub=1 if len(centres_mm) > 10 else 3)
    points = (centres_mm[:, None] + ball.points).reshape(-1, 3)
    faces = ball.regular_faces + ball.n_points * np.arange(len(centres_mm))[:, None, None]
    return pyvista.PolyData.from_regular_faces(points, faces.reshape(-1, 3), deep=True)


def _light(actor: pyvista.Actor, shell: Shell) -> None:
    actor.prop.interpolation = "gouraud"
    actor.prop.ambient, actor.prop.diffuse, actor.prop.specular = AMBIENT, DIFFUSE, 0
    if not shell.is_flat:
        # VTK ignores the light of a back-face property where scalars give the colour.
        darken = f"if (!gl_FrontFacing) gl_FragData[0].rgb *= {INSIDE};\n//VTK::Coincident::Impl"
        actor.GetShaderProperty().AddFragmentShaderReplacement("//VTK::Coincident::Impl", True, darken, False)
