"""The errors and warnings that are meant for users."""

import difflib
from collections.abc import Iterable


class AfframeError(Exception):
    """A mistake in what the user gave. The message names the cause and the mend."""


class PluginError(AfframeError):
    """A component crashed or broke its contract."""


class AfframeWarning(UserWarning):
    """Something that the user should know, although the work went on."""


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `what`, with the nearest valid spelling."""
    choices = sorted(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    shown = ", ".join(choices[:40]) + (", ..." if len(choices) > 40 else "")
    return f"unknown {what} {name!r}.{hint} Valid: {shown or 'none'}."
