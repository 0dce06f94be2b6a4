"""Finds the plugins, and the components in them."""

import hashlib
import inspect
import linecache
import sys
import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from afframe.model import AfframeError, AfframeWarning, PluginError, unknown_name
from afframe.plugin import hooks
from afframe.plugin.components import Component
from afframe.plugin.fingerprint import LOOSE_PREFIX
from afframe.plugin.validation import located, validated

Plugins = Iterable[str | Path | object]


class Registry:
    """The installed plugins, and the loose ones given: Python files, or modules or objects with hooks."""

    def __init__(self, plugins: Plugins = ()) -> None:
        self.failures: dict[str, str] = {}
        self.loose_files: dict[Path, bytes] = {}
        self._manager = pluggy.PluginManager("afframe")
        self._manager.add_hookspecs(hooks)
        self._found: dict[str, dict[str, Any]] = {}
        for entry in _installed():
            try:
                self._register(entry.load(), entry.value)
            except (Exception, SystemExit) as error:
                self._fail(entry.value, error)
        for plugin in [plugins] if isinstance(plugins, str | Path) else plugins:
            self._add_loose(plugin)

    def all(self, kind: str) -> dict[str, Any]:
        """Name → class, or → path for recipes and studies."""
        if kind not in self._found:
            self._found[kind] = self._collect(kind)
        return self._found[kind]

    def get(self, kind: str, name: str) -> Any:
        known = self.all(kind)
        if not isinstance(name, str) or name not in known:
            for other in ("recipe", "detector", "metric", "filter") if kind in ("recipe", "detector", "metric") else ():
                if isinstance(name, str) and name in self.all(other):
                    raise AfframeError(f"{name!r} is a {other}, not a {kind}.")
            raise AfframeError(unknown_name(kind, name, known))
        return known[name]

    def create(self, kind: str, wanted: Any, parameters: Mapping[str, Any] | None = None) -> Any:
        """A component from a name, a table with `use`, a class or an instance; `parameters` override."""
        values = dict(parameters or {})
        if isinstance(wanted, Mapping):
            values = dict(wanted) | values
            if "use" not in values:
                raise AfframeError(f"say which {kind} with the key 'use'; the keys given are {', '.join(values)}.")
            wanted = values.pop("use")
        if isinstance(wanted, Component):
            values = {key: getattr(wanted, key) for key in wanted.model_fields_set} | values if values else {}
            component_class = type(wanted)
        else:
            component_class = wanted if isinstance(wanted, type) else self.get(kind, wanted)
        _check_class(kind, component_class)
        if isinstance(wanted, Component) and not values:
            return wanted
        with located(f"{kind} {component_class.name!r}"):
            return validated(component_class, values)

    def _add_loose(self, plugin: str | Path | object) -> None:
        if not isinstance(plugin, str | Path):
            self._register(plugin, getattr(plugin, "__name__", repr(plugin)))
            return
        path = Path(plugin).resolve()
        if not path.is_file():
            raise AfframeError(f"{plugin}: there is no such plugin file.")
        try:
            text = path.read_bytes()
            self._register(run_loose(path, text), str(path))
            self.loose_files[path] = text
        except (Exception, SystemExit) as error:
            self._fail(str(plugin), error)

    def _register(self, plugin: object, name: str) -> None:
        if self._manager.has_plugin(name) or self._manager.is_registered(plugin):
            return
        self._manager.register(plugin, name)
        callers = self._manager.get_hookcallers(plugin) or []
        known = [hook for hook, _ in hooks.KINDS.values()]
        strays = [caller.name for caller in callers if caller.name not in known]
        if strays or not callers:
            self._manager.unregister(plugin)
            problem = unknown_name("hook", strays[0], known) if strays else "it has no @afframe.hookimpl function."
            raise PluginError(problem)

    def _fail(self, plugin: str, error: BaseException) -> None:
        if plugin not in self.failures:
            self.failures[plugin] = f"{type(error).__name__}: {error}"
            warnings.warn(f"The plugin {plugin} failed to load: {self.failures[plugin]}", AfframeWarning, stacklevel=2)

    def _collect(self, kind: str) -> dict[str, Any]:
        hook, base = hooks.KINDS[kind]
        found: dict[str, Any] = {}
        origins: dict[str, str] = {}
        for implementation in getattr(self._manager.hook, hook).get_hookimpls():
            try:
                offered = [_check_class(kind, item) if base else Path(item) for item in implementation.function()]
            except Exception as error:
                self._fail(implementation.plugin_name, error)
                continue
            for item in offered:
                name = item.stem if isinstance(item, Path) else item.name
                origin = f"{getattr(item, '__qualname__', item)} in {implementation.plugin_name}"
                if found.setdefault(name, item) != item:
                    raise AfframeError(f"two plugins offer a {kind} named {name!r}: {origins[name]}, and {origin}.")
                origins[name] = origin
        return dict(sorted(found.items()))


def _check_class(kind: str, candidate: Any) -> Any:
    base = hooks.KINDS[kind][1]
    if base is None or not (isinstance(candidate, type) and issubclass(candidate, base)):
        raise PluginError(f"{candidate!r} is no {kind}: it must be a subclass of afframe.{base and base.__name__}.")
    if inspect.isabstract(candidate):
        raise PluginError(f"the {kind} {candidate.name!r} lacks {', '.join(sorted(candidate.__abstractmethods__))}().")
    return candidate


@cache
def _installed() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group="afframe"))


def run_loose(path: Path, text: bytes) -> ModuleType:
    """Import from the text as it is now: Python's bytecode cache misses an edit made within the same second."""
    name = LOOSE_PREFIX + hashlib.sha256(bytes(path) + text).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        vars(module).update(__file__=str(path), __loose_text__=text)
        linecache.checkcache(str(path))
        try:
            exec(compile(text, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
