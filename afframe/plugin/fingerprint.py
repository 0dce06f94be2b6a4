"""Hashes of the code behind a result, so that the cache never returns what older code made.

None means that the code cannot be pinned down, as for a class from a notebook; such results are not cached.
"""

import ast
import hashlib
import importlib.util
import sys
import sysconfig
import time
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from afframe.plugin.components import Component

HOST = Path(__file__).resolve().parents[1]
LIBRARY_FOLDERS = {Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")}
DATA_SUFFIXES = {".toml", ".json", ".csv", ".npy", ".npz"}
STATEMENT_LISTS = ("body", "orelse", "finalbody", "handlers", "cases")
LOOSE_PREFIX = "afframe_loose_"
STARTED_NS = time.time_ns()


@cache
def host_key(*packages: str) -> str:
    """The source of these packages of the host, and of those that all stages use."""
    files = sorted(path for name in {"model", "storage", *packages} for path in (HOST / name).rglob("*.py"))
    return _digest([np.__version__, scipy.__version__, *(path.read_bytes() for path in files)])


def component_key(component: Component, without: Iterable[str] = ()) -> str | None:
    """Its parameters, the files that they name, its modules, and the modules of its own that those import."""
    excluded = set(without)
    values = {name: value for name, value in component if name not in excluded}
    parts: list[bytes | str] = [type(component).__qualname__]
    try:
        parts.append(component.model_dump_json(exclude=excluded))
    except ValueError:
        return None
    for parent in type(component).__mro__:
        if parent.__module__.partition(".")[0] not in ("afframe", "pydantic", "abc", "typing", "builtins"):
            code = None if "<locals>" in parent.__qualname__ else _code_key(parent.__module__)
            if code is None:
                return None
            parts.append(code)
    return _digest([*parts, *(_file_digest(file) for path in _paths_in(values) for file in _with_companions(path))])


def _code_key(module_name: str) -> str | None:
    module = sys.modules.get(module_name)
    file, text = getattr(module, "__file__", None), getattr(module, "__loose_text__", None)
    if module_name in ("__main__", "__mp_main__") or not file or not (text or Path(file).is_file()):
        return None
    own_package = module_name.partition(".")[0]
    parts: dict[str, str] = {}
    waiting = [(module_name, Path(file))]
    while waiting:
        name, path = waiting.pop()
        if name in parts:
            continue
        if text and name == module_name:
            source, parts[name] = text, _digest([text])
        elif name.partition(".")[0] != own_package and not LIBRARY_FOLDERS.isdisjoint(path.parents):
            source, parts[name] = b"", f"{path.stat().st_mtime_ns} {path.stat().st_size}"  # an upgrade changes it
        else:
            beside = sorted(p for p in path.parent.iterdir() if p.suffix in DATA_SUFFIXES) if "." in name else []
            if any(each.stat().st_mtime_ns > STARTED_NS for each in (path, *beside)):
                return None  # what is in memory may be older than the file
            source = path.read_bytes()
            parts[name] = _digest([source, *map(_file_digest, beside)])
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        imports = _imports(source, package) if path.suffix == ".py" else ()
        waiting += [(imported, found) for imported in imports if imported not in parts and (found := _locate(imported))]
    return _digest(f"{name} {digest}" for name, digest in sorted(parts.items()))


@cache
def _imports(source: bytes, package: str) -> frozenset[str]:
    """Everything that a module may import, inside functions too. The host is hashed apart."""
    imports: set[str] = set()
    statements: list[ast.AST] = [ast.parse(source)]
    for node in statements:
        statements += (inner for part in STATEMENT_LISTS for inner in getattr(node, part, ()))
        if isinstance(node, ast.Import):
            imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            imports.update([base, *(f"{base}.{alias.name}" for alias in node.names)])
    ignored = {"afframe", *sys.stdlib_module_names}
    return frozenset(item for item in imports if item.partition(".")[0] not in ignored)


def _locate(name: str) -> Path | None:
    """A module's file, found without importing anything."""
    top, *inner = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if not inner:
        return Path(spec.origin) if spec.origin and spec.has_location else None
    places = [Path(folder).joinpath(*inner) for folder in spec.submodule_search_locations or ()]
    candidates = [file for place in places for file in (place / "__init__.py", place.with_suffix(".py"))]
    return next((file for file in candidates if file.is_file()), None)


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple) or hasattr(type(value), "model_fields"):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)


def _with_companions(path: Path) -> list[Path]:
    """Some formats spread over several files with one stem."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    siblings = path.parent.iterdir() if path.parent.is_dir() else ()
    return sorted(file for file in siblings if file.stem == path.stem and file.is_file())


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


def _digest(parts: Iterable[bytes | str]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part if isinstance(part, bytes) else part.encode()).digest())
    return digest.hexdigest()
