"""The options that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

Out = Annotated[Path | None, typer.Option("--out", "-o", metavar="DIR", help="The output folder.")]
PluginFiles = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE", help="Load a loose plugin file; may be repeated.")
]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a parameter; may be repeated.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the numbers without report.html.")]
Jobs = Annotated[
    int, typer.Option("--jobs", "-j", metavar="N", min=1, help="Run this many cases at once, sharing the cores.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the cases on this Dask scheduler.")]


def parse_overrides(texts: list[str] | None) -> dict[str, Any]:
    """A value is TOML where it can be, and a text otherwise."""
    overrides = {}
    for text in texts or ():
        key, separator, value = (part.strip() for part in text.partition("="))
        if not separator or not key:
            from afframe.model import AfframeError

            raise AfframeError(f"--set takes KEY=VALUE; got {text!r}.")
        try:
            overrides[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = value
    return overrides
