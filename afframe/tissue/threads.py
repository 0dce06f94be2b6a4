"""Chooses between one thread and all of them. The result is the same either way."""

CALLS_BEFORE_RETRY = 16


class ThreadChoice:
    """Threads meet after every step, so beside other work they can be several times slower than one alone."""

    def __init__(self) -> None:
        self._single_s: float | None = None
        self._threaded_s: float | None = None
        self._single_calls = 0

    def pick(self, available: int) -> int:
        if self._threaded_s is None or self._single_calls >= CALLS_BEFORE_RETRY:
            return available
        return 1 if self._single_s is None or self._single_s < self._threaded_s else available

    def note(self, threads: int, step_s: float) -> None:
        """Record the wall time of one step in the last call."""
        if threads > 1:
            self._threaded_s, self._single_calls = step_s, 0
        else:
            self._single_s, self._single_calls = step_s, self._single_calls + 1
