"""The command line. Each command's module imports the heavy libraries only when it runs."""

import errno
import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import afframe
from afframe.cli.console import say

COMMANDS = ("demo", "run", "analyze", "bench", "view", "export", "mesh", "plugins", "new", "cache", "doctor")
USER_MISTAKE = 2


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"afframe {afframe.__version__}")
        raise typer.Exit


def _common(
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate atrial arrhythmias, record them as mapping systems do, and score algorithms against the truth."""


def application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_common)
    for name in COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name, short_help=module.command.__doc__.partition(". ")[0].rstrip(".") + ".")(module.command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0, with 1 where part of the work failed, or with 2 for a user's mistake."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    debug = "--debug" in words
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        if not debug:
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        try:
            application()([word for word in words if word != "--debug"], prog_name="afframe")
        except Exception as error:
            disk_is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            if debug or not (disk_is_full or isinstance(error, afframe.AfframeError | MemoryError)):
                raise
            say(f"Error: out of memory. {error}" if isinstance(error, MemoryError) else f"Error: {error}")
            sys.exit(USER_MISTAKE)
