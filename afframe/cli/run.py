"""afframe run"""

from pathlib import Path
from typing import Annotated

import typer

from afframe.cli.console import print_table, progress_bars, say
from afframe.cli.options import Jobs, NoReport, Out, Overrides, PluginFiles, Scheduler, parse_overrides

HEADLINES = (
    "sensitivity",
    "ppv",
    "f1",
    "timing_error_ms",
    "driver_frequency_error_hz",
    "driver_distance_mm",
    "coverage",
)


def command(
    study: Annotated[str, typer.Argument(help="A TOML file, or a built-in study's name.")],
    out: Out = None,
    plugin: PluginFiles = None,
    overrides: Overrides = None,
    no_report: NoReport = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Simulate, record, analyse and score a study."""
    from afframe.workflows.run import run

    with progress_bars() as progress:
        outcome = run(
            study,
            out,
            plugins=plugin or (),
            parameters=parse_overrides(overrides),
            report=not no_report,
            jobs=jobs,
            client=scheduler,
            progress=progress,
        )
    overall = outcome.comparison.query("mechanism == 'all'")
    if len(overall):
        means = overall.set_index(["source", "analysis", "quantity"])["mean"].unstack(sort=False)
        print_table(means[[name for name in HEADLINES if name in means]].reset_index())
    conclude(outcome.folder, no_report, failed=len(outcome.failures) > 0)


def conclude(folder: Path, no_report: bool, failed: bool) -> None:
    say(f"Wrote {folder if no_report else folder / 'report.html'}")
    if failed:
        say(f"Part of the study failed: see {folder / 'failures.csv'}")
        raise typer.Exit(1)
