"""What a release offered must stay. `python tests/test_public_interface.py` adds today's names to the list."""

import importlib
import inspect
from pathlib import Path

import typer

from afframe.cli import application
from afframe.plugin import KINDS, Registry
from afframe.study.schema import StudyTable

PROMISED = Path(__file__).with_name("public-interface.txt")
MODULES = ("afframe", "afframe.signal", "afframe.fields", "afframe.formats", "afframe.render", "afframe.testing")


def offered():
    """Each function, class, component and command, with its arguments, parameters or flags."""
    names = {"study": set(StudyTable.model_fields)}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item = getattr(module, name)
            parts = set(inspect.signature(item).parameters) if inspect.isfunction(item) else set()
            if inspect.isclass(item):
                parts = {part for part in (*vars(item), *getattr(item, "__dataclass_fields__", ())) if part[0] != "_"}
            names[f"{module.__name__}.{name}"] = {part for part in parts if not part.startswith("model_")}
    registry = Registry()
    for kind in KINDS:
        for name, item in registry.all(kind).items():
            if isinstance(item, Path) or item.__module__.startswith(("afframe_plugins", "afframe_meshes")):
                names[f"{kind}:{name}"] = {*getattr(item, "model_fields", ()), *getattr(item, "units", ())}
    for name, command in typer.main.get_command(application()).commands.items():
        names[f"command:{name}"] = {flag for option in command.params for flag in option.opts if flag[0] == "-"}
    return names


def promised():
    return {name: set(parts) for name, *parts in map(str.split, PROMISED.read_text(encoding="utf-8").splitlines())}


def test_nothing_that_was_offered_is_gone():
    today = offered()
    assert len(promised()) > 100
    assert not promised().keys() - today.keys()
    assert not {name: parts - today[name] for name, parts in promised().items() if parts - today[name]}


if __name__ == "__main__":
    earlier, today = promised(), offered()
    lines = (" ".join([name, *sorted(earlier.get(name, set()) | today.get(name, set()))]) for name in earlier | today)
    PROMISED.write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")
