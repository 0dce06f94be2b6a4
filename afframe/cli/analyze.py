"""`afframe analyze`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from afframe.cli.console import print_table, say
from afframe.cli.options import NoReport, Out, Overrides, PluginFiles, parse_overrides

KINDS_HELP = "unipolar, bipolar, virtual, body, ecg or other: one for all mapping channels, a list, or CHANNEL=KIND,..."
LAYOUT_HELP = "grid:ROWSxCOLUMNS:PITCH_MM, basket[:SPLINESxELECTRODES] or vest[:ROWSxCOLUMNS]."


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, in any format that is read.")],
    out: Out = None,
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME", help="A name or a TOML file; default: what suits the channels.")
    ] = None,
    detector: Annotated[str | None, typer.Option(metavar="NAME", help="Run it alone, or in the --recipe.")] = None,
    metric: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Add a metric; may be repeated.")] = None,
    fs: Annotated[float | None, typer.Option(metavar="HZ", help="The sampling rate, if the file holds none.")] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="V, mV or uV, if the file states none; default: mV.")
    ] = None,
    kinds: Annotated[str | None, typer.Option(metavar="KIND", help=KINDS_HELP)] = None,
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Keep only this channel; may be repeated.")
    ] = None,
    positions: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of channel, x, y, z.")] = None,
    layout: Annotated[str | None, typer.Option(metavar="NAME", help=LAYOUT_HELP)] = None,
    mesh: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the maps on this anatomy.")] = None,
    mesh_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="m, cm, mm or um; default: by size.")] = None,
    start: Annotated[float, typer.Option(metavar="SECONDS", help="Where the segment starts.")] = 0,
    duration: Annotated[float | None, typer.Option(metavar="SECONDS", help="The segment's length.")] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score against these marks: a table of channel, time_ms.")
    ] = None,
    tolerance: Annotated[float, typer.Option(metavar="MS", min=0, help="How near a mark a hit must be.")] = 10,
    overrides: Overrides = None,
    plugin: PluginFiles = None,
    no_report: NoReport = False,
) -> None:
    """Analyse your own recordings. Several files give one table, and a folder each.

    The output folder is by default results/NAME-analysis, or results/analyses for several files.
    """
    from afframe.workflows.analyze import Request, analyze_files

    request = Request(
        recipe=recipe,
        detector=detector,
        metrics=tuple(metric or ()),
        parameters=parse_overrides(overrides),
        reading={"fs": fs, "kinds": _parsed_kinds(kinds), "channels": channel or None, "layout": layout}
        | {"unit": unit, "start_s": start, "duration_s": duration},
        positions=positions,
        mesh=mesh,
        mesh_unit=mesh_unit,
        reference=reference,
        tolerance_ms=tolerance,
        plugins=tuple(plugin or ()),
    )
    out = out or Path("results", f"{files[0].stem}-analysis" if len(files) == 1 else "analyses")
    overview, failures = analyze_files(files, out, request, report=not no_report, say=say)
    print_table(overview)
    say(f"Wrote {out if no_report else out / 'report.html'}")
    if failures:
        say(f"{len(failures)} of {len(files)} files failed; {out / 'summary.csv'} says why.")
        raise typer.Exit(1)


def _parsed_kinds(text: str | None) -> str | list[str] | dict[str, str] | None:
    if text is None:
        return None
    if "=" in text:
        # A channel's name may hold a comma, and a kind does not.
        return {name.strip(): kind for name, kind in re.findall(r"(.+?)=\s*([^,]*?)\s*(?:,|$)", text)}
    return [kind.strip() for kind in text.split(",")] if "," in text else text.strip()
