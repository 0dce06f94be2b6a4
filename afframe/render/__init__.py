"""Draws maps, traces and movies. Each name is imported when first used, as pyvista and matplotlib load slowly."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
