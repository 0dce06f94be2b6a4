"""Keeps a component's crash apart from a user's mistake."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from afframe.model import AfframeError, PluginError
from afframe.plugin.components import Component


@contextmanager
def running(kind: str, component: Component) -> Iterator[None]:
    """Name the component in whatever goes wrong inside, and for a crash the line too."""
    try:
        yield
    except AfframeError as error:
        raise type(error)(f"{kind} {component.name!r}: {error}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
        place = f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
        raise PluginError(f"{kind} {component.name!r} crashed{place}: {type(error).__name__}: {error}") from error


def expect(value: Any, wanted: type) -> None:
    if not isinstance(value, wanted):
        raise PluginError(f"it must return an afframe.{wanted.__name__}; got {type(value).__name__}.")


def settings_of(component: Component) -> dict[str, Any]:
    """The table that would make this component again."""
    return {"use": component.name, **component.model_dump(mode="json")}
