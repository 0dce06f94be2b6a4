"""afframe export"""

from pathlib import Path
from typing import Annotated

import typer

from afframe.cli.console import progress_bars, say
from afframe.cli.options import Out, PluginFiles

FORMAT_HELP = "png (the default), svg or pdf for figures, gif or mp4 for movies, vtk for ParaView; may be repeated."


def command(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of `run`, `demo` or `analyze`.")],
    out: Out = None,
    formats: Annotated[list[str] | None, typer.Option("--format", "-f", metavar="FORMAT", help=FORMAT_HELP)] = None,
    cases: Annotated[
        list[str] | None, typer.Option("--case", metavar="NAME", help="Only this case; may be repeated.")
    ] = None,
    plugins: PluginFiles = None,
) -> None:
    """Write figures, movies or ParaView files, by default to DIR/export."""
    from afframe.workflows.export import export

    out = out or results / "export"
    with progress_bars() as progress:
        files = export(results, out, formats=formats or "png", cases=cases, plugins=plugins or (), progress=progress)
    say(f"Wrote {len(files)} {'file' if len(files) == 1 else 'files'} to {out}")
