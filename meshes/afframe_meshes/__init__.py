"""The built-in anatomies, registered exactly as an outside plugin is."""

import afframe


@afframe.hookimpl
def afframe_anatomies() -> list[type[afframe.AnatomyBuilder]]:
    from afframe_meshes.biatrial import Biatrial
    from afframe_meshes.file import File
    from afframe_meshes.slab import Slab

    return [Biatrial, Slab, File]
