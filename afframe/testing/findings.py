"""Gathers every fault of a component, so that its author sees them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from afframe.model import AfframeError, PluginError


class Findings:
    def __init__(self) -> None:
        self.faults: list[str] = []
        self._situation = ""

    def require(self, condition: object, fault: str) -> None:
        if not condition:
            self.faults.append(f"{self._situation}: {fault}" if self._situation else fault)

    @contextmanager
    def trying(self, situation: str, *, may_refuse: bool = False) -> Iterator[None]:
        """A crash inside is a fault. So is an AfframeError, unless the input is one that a component may refuse."""
        self._situation = situation
        try:
            yield
        except AfframeError as error:
            self.require(may_refuse and not isinstance(error, PluginError), str(error))
        except Exception as error:
            self.require(False, f"it crashed: {type(error).__name__}: {error}")
        finally:
            self._situation = ""
