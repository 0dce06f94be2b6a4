"""afframe view"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of `afframe run` or `demo`.")],
    case: Annotated[str | None, typer.Option(metavar="NAME", help="The case to open first.")] = None,
) -> None:
    """Open a study's maps in an interactive 3D window."""
    from afframe.workflows.viewer import view

    view(results, case)
