"""What a release offered must stay. `python tests/test_public_interface.py` adds today's names to the list."""

import importlib
import inspect
import re
from pathlib import Path

import typer

from afframe.analysis.recipe import RecipeTable
from afframe.cli import application
from afframe.plugin import KINDS, Registry
from afframe.study.schema import Scoring, StudyTable

PROMISED = Path(__file__).with_name("public-interface.txt")
MODULES = ("afframe", "afframe.signal", "afframe.fields", "afframe.formats", "afframe.render", "afframe.testing")


def members(item):
    """A class's methods, fields and documented attributes."""
    if not inspect.isclass(item):
        return set()
    documented = re.findall(
        r"^    (\w+): ", inspect.cleandoc(item.__doc__ or "").partition("Attributes:")[2], re.MULTILINE
    )
    found = {*vars(item), *inspect.get_annotations(item), *documented}
    return {name for name in found if not name.startswith(("_", "model_"))}


def arguments(item):
    """Each by its name, and with its place where it may be given by place."""
    function = vars(item).get("__init__") if inspect.isclass(item) else item
    if not inspect.isfunction(function):
        return set()
    given = [part for part in inspect.signature(function).parameters.values() if part.name != "self"]
    by_place = {
        f"{place}:{part.name}" for place, part in enumerate(given, 1) if part.kind is part.POSITIONAL_OR_KEYWORD
    }
    return by_place | {part.name for part in given if part.kind is part.KEYWORD_ONLY}


def offered():
    """Each function, class, component and command, with its arguments, parameters or flags."""
    names = {"study": set(StudyTable.model_fields)}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item = getattr(module, name)
            names[f"{module.__name__}.{name}"] = members(item) | arguments(item)
            for member in members(item):
                if parts := arguments(getattr(item, member, None)):
                    names[f"{module.__name__}.{name}.{member}"] = parts
    names["hooks"] = {hook for hook, _ in KINDS.values()}
    names["study.scoring"], names["recipe"] = set(Scoring.model_fields), set(RecipeTable.model_fields)
    registry = Registry()
    for kind in KINDS:
        for name, item in registry.all(kind).items():
            if isinstance(item, Path) or item.__module__.startswith(("afframe_plugins", "afframe_meshes")):
                names[f"{kind}:{name}"] = {*getattr(item, "model_fields", ()), *getattr(item, "units", ())}
    for name, command in typer.main.get_command(application()).commands.items():
        names[f"command:{name}"] = {flag for option in command.params for flag in option.opts if flag[0] == "-"}
        names[f"command:{name}"] |= set(getattr(command, "commands", ()))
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
