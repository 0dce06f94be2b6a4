"""Finds out whether VTK can render here. Without OpenGL it kills the process, so a child process tries first."""

import os
import subprocess
import sys
from functools import cache

PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""
PROBE_TIMEOUT_S = 60
# These decide which kind of window VTK opens, so an answer holds only while they stay the same.
SETTINGS = ("VTK_DEFAULT_OPENGL_WINDOW", "DISPLAY", "WAYLAND_DISPLAY")


def opengl_problem() -> str:
    """An empty text where pyvista can render; otherwise one line that says what to install."""
    if _window_class():
        return ""
    mend = (
        "install OSMesa (`apt install libosmesa6` or `dnf install mesa-libOSMesa`)"
        if sys.platform == "linux"
        else "install your graphics driver, or Mesa"
    )
    return f"There is no OpenGL here, so 3D pictures are drawn without pyvista; to use it, {mend}."


def has_screen() -> bool:
    """Whether VTK's windows appear on a screen, and not only in memory."""
    return _window_class() not in ("", "vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


def _window_class() -> str:
    return _probe(tuple(os.environ.get(name) for name in SETTINGS))


@cache
def _probe(settings: tuple[str | None, ...]) -> str:
    # -P keeps a user's own files in the current folder from being imported in place of VTK's.
    command = [sys.executable, "-P", "-c", PROBE]
    try:
        child = subprocess.run(command, capture_output=True, text=True, timeout=PROBE_TIMEOUT_S, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return child.stdout.strip().rpartition("\n")[2] if child.returncode == 0 else ""
