"""`afframe mesh`: builds or imports an anatomy, reports its quality, and exports it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from afframe.cli.console import print_table, progress_bars, say
from afframe.cli.options import Out, Overrides, PluginFiles, parse_overrides

if TYPE_CHECKING:
    from afframe.model import Anatomy
    from afframe.plugin import AnatomyBuilder


def command(
    anatomy: Annotated[str, typer.Argument(metavar="ANATOMY", help="An anatomy's name, or a mesh file.")] = "biatrial",
    out: Out = None,
    opencarp: Annotated[bool, typer.Option("--opencarp", help="Write openCARP's .pts, .elem and .lon too.")] = False,
    overrides: Overrides = None,
    plugins: PluginFiles = None,
) -> None:
    """Build or import an anatomy and report its quality. With -o, write anatomy.vtu and mesh.json."""
    from contextlib import nullcontext

    from afframe.model import AfframeError
    from afframe.storage.mesh_export import OPENCARP_SUFFIXES, write_opencarp, write_vtu
    from afframe.study.folder import OutputFolder
    from afframe.study.simulating import anatomy_of

    if opencarp and out is None:
        raise AfframeError("--opencarp writes files: name their folder with -o DIR.")
    builder = _builder(anatomy, parse_overrides(overrides), plugins or [])
    writers = {"anatomy.vtu": write_vtu} | {f"anatomy{end}": write_opencarp for end in OPENCARP_SUFFIXES if opencarp}
    with OutputFolder(out, "mesh") if out else nullcontext() as folder:
        if folder:
            _refuse_own_input(builder, [folder.path / name for name in writers])
            folder.check([*writers, "mesh.json"])
            folder.keep_earlier()
        with progress_bars() as progress:
            built = anatomy_of(builder, progress)
        description = _report(built)
        if folder:
            for name, write in writers.items():
                with folder.writing(name) as temporary:
                    write(temporary, built)
            parameters = {"use": builder.name} | builder.model_dump(mode="json")
            folder.write_json("mesh.json", {"version": 1, "anatomy": parameters} | description)
            say(f"Wrote {', '.join(writers)} and mesh.json in {folder.path}.")


def _builder(wanted: str, parameters: dict[str, Any], plugins: list[Path]) -> AnatomyBuilder:
    from afframe.plugin import Registry

    registry = Registry(plugins)
    if wanted not in registry.all("anatomy") and (Path(wanted).suffix or Path(wanted).is_file()):
        wanted, parameters = "file", parameters | {"path": wanted}
    return registry.create("anatomy", wanted, parameters)


def _refuse_own_input(builder: AnatomyBuilder, outputs: list[Path]) -> None:
    from afframe.model import AfframeError

    inputs = {value.resolve() for _, value in builder if isinstance(value, Path)}
    for path in outputs:
        if path.resolve() in inputs:
            raise AfframeError(f"{path} is the file being read; choose another output folder.")


def _report(anatomy: Anatomy) -> dict[str, Any]:
    """Print the notes and the measurements, and return them."""
    from dataclasses import asdict

    import numpy as np
    import pandas as pd

    from afframe.analysis.mesh_quality import mesh_quality

    quality = mesh_quality(anatomy)
    counts = np.bincount(anatomy.regions, minlength=len(anatomy.region_names))
    regions = [
        {"region": name, "tag": tag, "nodes": int(count)}
        for tag, (name, count) in enumerate(zip(anatomy.region_names, counts, strict=True))
        if count
    ]
    for note in anatomy.notes:
        say(f"Note: {note}")
    for name, value in quality.summary.items():
        print(f"{name:<30}{value:>12}" if isinstance(value, int) else f"{name:<30}{value:>12.2f}")
    openings = [
        {"opening": name, "chamber": opening.chamber, "diameter_mm": opening.diameter_mm}
        for name, opening in anatomy.openings.items()
    ]
    for table in (quality.chambers, pd.DataFrame(openings), pd.DataFrame(regions)):
        if len(table):
            print()
            print_table(table)
    print(f"\nsites: {', '.join(anatomy.sites) or 'none'}\nsurroundings: {', '.join(anatomy.surroundings) or 'none'}")
    return {
        "quality": quality.summary,
        "chambers": quality.chambers.to_dict("records"),
        "openings": {name: asdict(opening) for name, opening in anatomy.openings.items()},
        "regions": regions,
        "sites": dict(anatomy.sites),
        "notes": list(anatomy.notes),
    }
