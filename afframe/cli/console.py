"""What the commands print. Progress and warnings go to stderr, and users' text is never read as markup."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable

    import pandas as pd


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_table(table: pd.DataFrame) -> None:
    if len(table):
        print(table.to_string(index=False, na_rep="-", float_format=lambda value: f"{value:.3f}"))


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that takes a task's name and the share done. Off a terminal, each bar prints once a quarter."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _plain_bars()
        return
    tasks: dict[str, Any] = {}
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, refresh_per_second=2, redirect_stdout=False) as bars:

        def update(name: str, share: float) -> None:
            if name not in tasks:
                for finished in [task for task in bars.tasks if task.finished][:-8]:
                    bars.update(finished.id, visible=False)
                tasks[name] = bars.add_task(name, total=1)
            bars.update(tasks[name], completed=share)

        yield update


def _plain_bars() -> Callable[[str, float], None]:
    shown: dict[str, int] = {}

    def update(name: str, share: float) -> None:
        quarters = int(4 * share)
        if quarters > shown.get(name, 0):
            shown[name] = quarters
            say(f"[{'#' * (5 * quarters):-<20}] {25 * quarters:3d}% {name}")

    return update
