"""Runs a study into a folder, and opens one again."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afframe.model import AfframeError, Analysis
from afframe.plugin import Plugins, Registry
from afframe.storage import objects
from afframe.study.folder import OutputFolder
from afframe.study.outcome import Outcome
from afframe.study.plan import plan_study
from afframe.study.running import carry_out

if TYPE_CHECKING:
    from afframe.report.exhibits import Made


def run(
    study: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    plugins: Plugins = (),
    parameters: Mapping[str, Any] | None = None,
    report: bool = True,
    jobs: int = 1,
    client: Any = None,
    progress: Callable[[str, float], None] | None = None,
) -> Outcome:
    """Run a study: a TOML file, a built-in study's name, or the same table as a dict.

    Args:
        out: the output folder; by default `results/` and the study's name.
        parameters: overrides, as in `{"duration_s": 2, "sources.grid.noise_mv": 0.1}`.
        report: whether to write report.html.
        jobs: the number of cases that run at once, in processes that share the cores.
        client: a Dask client, or the address of a scheduler, on which to run the cases.
        progress: is called with a task's name and the share of it that is done.

    A case, source or analysis that fails is listed in `Outcome.failures` with a warning, and the rest finish.
    """
    if not isinstance(jobs, int) or jobs < 1:
        raise AfframeError(f"jobs must be a whole number, 1 or more; got {jobs!r}.")
    registry = Registry(plugins)
    plan = plan_study(registry, study, parameters or {})
    progress = progress or (lambda *_: None)
    with OutputFolder(Path("results", plan.name) if out is None else out, "run") as folder:
        outcome = carry_out(plan, registry, folder, progress, jobs=jobs, client=client)
        exhibits = _write_exhibits(outcome, registry, folder, with_figures=report) if plan.table["exhibits"] else []
        if report:
            from afframe.report import write_study_report

            progress("Drawing the report", 0)
            with folder.writing("report.html") as temporary:
                write_study_report(outcome, temporary, registry, exhibits)
            progress("Drawing the report", 1)
    return outcome


def _write_exhibits(outcome: Outcome, registry: Registry, folder: OutputFolder, with_figures: bool) -> list["Made"]:
    from afframe.report.exhibits import make_exhibits
    from afframe.workflows.export import figure_files

    exhibits = make_exhibits(outcome, registry, with_figures)
    for made in exhibits:
        for title, table in made.tables.items():
            *folders, stem = made.place(title)
            folder.write_csv(Path(*folders, f"{stem}.csv"), table)
        for file, write in figure_files(made.placed_figures(), ("png",)):
            with folder.writing(file) as temporary:
                write(temporary)
    return exhibits


def load(results: str | Path) -> Outcome:
    """Open the folder that `run` wrote."""
    return Outcome(results)


def load_analysis(results: str | Path) -> Analysis:
    """Open the folder that `afframe analyze` wrote for one file."""
    if not (path := Path(results, "analysis.h5")).is_file():
        raise AfframeError(f"{results} holds no analysis.h5. Name the folder of one file from `afframe analyze`.")
    return objects.load_analysis(path)
