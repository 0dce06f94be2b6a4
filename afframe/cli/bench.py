"""afframe bench"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from afframe.cli.console import print_table, progress_bars
from afframe.cli.options import Jobs, NoReport, Out, Overrides, PluginFiles, Scheduler, parse_overrides
from afframe.cli.run import conclude


class Half(StrEnum):
    tuning = "tuning"
    reporting = "reporting"


def command(
    detectors: Annotated[list[str] | None, typer.Argument(help="Detectors to add to the built-in ones.")] = None,
    out: Out = None,
    half: Annotated[Half, typer.Option(help="Tune on one half; publish the other's figures.")] = Half.tuning,
    study: Annotated[str | None, typer.Option(metavar="FILE", help="Use this study's cases instead.")] = None,
    filters: Annotated[
        str | None, typer.Option(metavar="RECIPE", help="Run this recipe's filters before the named detectors.")
    ] = None,
    plugin: PluginFiles = None,
    overrides: Overrides = None,
    no_report: NoReport = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Score detectors on the standard cases, beside the built-in ones."""
    from afframe.plugin import Registry
    from afframe.workflows.bench import bench

    study = study or f"bench-{half}"
    with progress_bars() as progress:
        outcome, board = bench(
            Registry(plugin or ()),
            detectors or (),
            study,
            out or Path("results", Path(study).stem),
            filters_of=filters,
            parameters=parse_overrides(overrides),
            report=not no_report,
            jobs=jobs,
            client=scheduler,
            progress=progress,
        )
    print(outcome.study["description"])
    print_table(board)
    conclude(outcome.folder, no_report, failed=len(outcome.failures) > 0)
