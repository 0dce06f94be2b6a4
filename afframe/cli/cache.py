"""afframe cache"""

from typing import Annotated

import typer

app = typer.Typer(help="List or clear the cached anatomies, simulations and analyses.", rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_stages()


@app.command("list")
def list_stages() -> None:
    """Show what each stage holds."""
    from afframe.storage.cache import STAGES, cache_folder, cached_files

    print(cache_folder())
    for stage in STAGES:
        files = [path for path in cached_files(stage) if path.suffix != ".lock"]
        print(f"  {stage:<12} {len(files):>6} entries {sum(path.stat().st_size for path in files) / 1e6:>10.1f} MB")


@app.command()
def clear(stages: Annotated[list[str] | None, typer.Argument(help="Only these stages.")] = None) -> None:
    """Delete the entries. Output folders do not depend on them."""
    from afframe.model import AfframeError, unknown_name
    from afframe.storage.cache import STAGES, cached_files

    for stage in set(stages or ()) - set(STAGES):
        raise AfframeError(unknown_name("stage", stage, STAGES))
    files = [path for stage in dict.fromkeys(stages or STAGES) for path in cached_files(stage)]
    freed_mb = sum(path.stat().st_size for path in files) / 1e6
    try:
        for path in files:
            path.unlink(missing_ok=True)
    except OSError as error:
        raise AfframeError(f"cannot delete {error.filename}: {error.strerror}.") from error
    print(f"Freed {freed_mb:.1f} MB.")
