"""`afframe new`: writes a working plugin package or study file."""

import os
import re
import shlex
import shutil
import subprocess
from enum import StrEnum
from pathlib import Path
from string import Template
from typing import Annotated

import typer

import afframe
from afframe.cli.console import say

TEMPLATES = Path(__file__).parent / "templates"
NAME_PATTERN = r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*"
LONGEST_NAME = 60
OWN_MODULES = ("afframe_plugins", "afframe_meshes")


class Kind(StrEnum):
    detector = "detector"
    metric = "metric"
    source = "source"
    study = "study"


def command(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="detector, metric, source or study.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="Its name, such as my-detector.")],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder in which to make NAME/ or NAME.toml.")
    ] = Path(),
) -> None:
    """Write a working plugin package or study file. Nothing is ever overwritten."""
    name = name.removesuffix(".toml") if kind is Kind.study else name
    if len(name) > LONGEST_NAME or not re.fullmatch(NAME_PATTERN, name):
        raise afframe.AfframeError(
            f"{name!r} cannot be a name. Start with a letter and use up to {LONGEST_NAME} letters, digits and single "
            "hyphens or underscores, as in my-method. To choose the folder, use --out."
        )
    if kind is Kind.study:
        path = out / f"{name}.toml"
        _create(path, _filled("study.toml", {"name": name}))
        say(f"Wrote {path}. Edit it, and run it with:")
        print(_command_line("afframe", "run", _as_argument(path)))
        return
    module = f"afframe_{name.replace('-', '_').lower()}"
    _refuse_taken(kind, name, module)
    _create(out / name, _package(kind, name, module))
    say(f"Wrote {out / name}. Edit {out / name / module}.py, and try it with:")
    print(_trial(kind, name, module, out / name))


def _refuse_taken(kind: Kind, name: str, module: str) -> None:
    from afframe.plugin import Registry

    if name in Registry().all(kind.value) or module in OWN_MODULES:
        raise afframe.AfframeError(f"the name {name!r} is taken by an installed {kind} or package. Choose another.")


def _package(kind: Kind, name: str, module: str) -> dict[str, str]:
    """File name → text."""
    values = {
        "kind": kind.value,
        "name": name,
        "module": module,
        "class_name": "".join(word.capitalize() for word in re.split("[-_]", name) if word != kind) + kind.capitalize(),
        "trial": _trial(kind, name, module, Path()),
        "source": name if kind is Kind.source else "grid",
        "metric": name if kind is Kind.metric else "cycle-length",
    }
    templates = {
        f"{module}.py": f"{kind}.py",
        f"test_{module}.py": f"{kind}_test.py",
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        **({} if kind is Kind.detector else {"trial.toml": "trial.toml"}),
    }
    return {file: _filled(template, values) for file, template in templates.items()}


def _filled(template: str, values: dict[str, str]) -> str:
    return Template((TEMPLATES / f"{template}.tmpl").read_text(encoding="utf-8")).substitute(values)


def _trial(kind: Kind, name: str, module: str, folder: Path) -> str:
    words = (
        ("bench", name)
        if kind is Kind.detector
        else ("run", _as_argument(folder / "trial.toml"), "-o", f"results/{name}")
    )
    return _command_line("afframe", *words, "--plugin", _as_argument(folder / f"{module}.py"))


def _as_argument(path: Path) -> str:
    return str(path.absolute() if str(path).startswith("-") else path)


def _command_line(*words: str) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _create(path: Path, content: str | dict[str, str]) -> None:
    """Make a file, or a folder of files. Claiming the name fails if it is taken, so only our own work is removed."""
    claimed = False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            path.touch(exist_ok=False)
        else:
            path.mkdir()
        claimed = True
        for file, text in ({"": content} if isinstance(content, str) else content).items():
            (path / file).write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        if claimed:
            (shutil.rmtree if path.is_dir() else os.remove)(path)
        elif os.path.lexists(path):
            raise afframe.AfframeError(f"{path} already exists, and was left alone. Choose another name.") from error
        raise afframe.AfframeError(f"cannot write {path}: {error.strerror}.") from error
