"""afframe plugins"""

import inspect
import textwrap
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from afframe.cli.options import PluginFiles

BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def command(
    name: Annotated[str | None, typer.Argument(help="A component to show in full, or a kind to list.")] = None,
    plugin: PluginFiles = None,
) -> None:
    """List the components, or show one's parameters."""
    from afframe.model import AfframeError, unknown_name
    from afframe.plugin import KINDS, Registry

    registry = Registry(plugin or ())
    known = {kind: registry.all(kind) for kind in KINDS}
    name = {hook.removeprefix("afframe_"): kind for kind, (hook, _) in KINDS.items()}.get(name or "", name)
    if name is None or name in KINDS:
        for kind in [name] if name else KINDS:
            print(f"{kind}:")
            for item_name, item in known[kind].items():
                print(f"  {item_name:<21} {textwrap.shorten(_summary(item), 96, placeholder=' ...')}")
        return
    found = {kind: items[name] for kind, items in known.items() if name in items}
    if not found:
        raise AfframeError(unknown_name("component", name, {each for items in known.values() for each in items}))
    for kind, item in found.items():
        print(f"{kind} {name}\n")
        print(item.read_text(encoding="utf-8") if isinstance(item, Path) else _described(item))


def _summary(item: Any) -> str:
    if isinstance(item, Path):
        from afframe.storage.toml_files import read_toml

        return str(read_toml(item).get("description", ""))
    return (item.__doc__ or "").strip().partition("\n")[0]


def _described(component: Any) -> str:
    lines = [inspect.cleandoc(component.__doc__ or ""), ""]
    for attribute in ("accepts", "needs"):
        if getattr(component, attribute, ()):
            lines.append(f"{attribute}: {', '.join(getattr(component, attribute))}")
    if units := getattr(component, "units", {}):
        lines.append("gives: " + ", ".join(f"{key} [{unit}]" if unit else key for key, unit in units.items()))
    lines.append("parameters:" if component.model_fields else "no parameters")
    for key, field in component.model_fields.items():
        bounds = ((sign, getattr(rule, bound, None)) for rule in field.metadata for bound, sign in BOUNDS.items())
        limits = [f"{sign} {value}" for sign, value in bounds if value is not None]
        if get_origin(field.annotation) is Literal:
            limits.append(" | ".join(map(str, get_args(field.annotation))))
        default = "(required)" if field.is_required() else f"= {field.get_default(call_default_factory=True)!r}"
        lines.append(f"  {key} {default}" + (f"  ({', '.join(limits)})" if limits else ""))
        lines += textwrap.wrap(field.description or "", 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines) + "\n"
