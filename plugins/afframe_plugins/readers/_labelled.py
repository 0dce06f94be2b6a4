"""The last step of every reader: from labelled signals to a recording."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import check_size, infer_kinds


class LabelledReader(afframe.Reader):
    """A reader whose channels' kinds follow from their labels."""

    channel_names: tuple[str, ...] | None = Field(None, description="A name for each channel, in place of the file's.")

    def recording(
        self,
        signals: np.ndarray,
        fs: float,
        labels: Sequence[str],
        *,
        default_kind: str,
        stated_kinds: Sequence[str | None] | None = None,
        notes: Iterable[str] = (),
        **more: Any,
    ) -> afframe.Recording:
        """`stated_kinds` holds what the file itself says of each channel, or None."""
        precision = check_size(len(signals), signals.shape[1] if len(signals) else 0)
        if self.channel_names is not None and len(self.channel_names) != len(signals):
            raise afframe.AfframeError(
                f"`channel_names` has {len(self.channel_names)} names for {len(signals)} channels."
            )
        names = [name or str(place + 1) for place, name in enumerate(self.channel_names or labels)]
        if repeated := [repr(name) for name, count in Counter(names).items() if count > 1]:
            raise afframe.AfframeError(
                f"duplicate channel names: {listed(repeated)}. Rename them in the file, or name all {len(names)} "
                """channels with `channel_names` (--set 'channel_names=["A", "B", ...]')."""
            )
        inferred = infer_kinds(names, default="")
        kinds = [stated or kind for stated, kind in zip(stated_kinds or inferred, inferred, strict=True)]
        notes = list(notes)
        if untold := [name for name, kind in zip(names, kinds, strict=True) if not kind]:
            notes.append(f"Taken as {default_kind}, since the labels do not tell: {listed(untold)}. `kinds` overrides.")
        kinds = [kind or default_kind for kind in kinds]
        return afframe.Recording(signals.astype(precision, copy=False), fs, kinds, names, notes=notes, **more)


def listed(names: Iterable[object], most: int = 12) -> str:
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def check_count(what: str, stated: int, found: int) -> None:
    if stated != found:
        raise afframe.AfframeError(
            f"the header states {stated:,} {what}, but there are {found:,}: the file is truncated or was edited. "
            "Export it again."
        )


def companion(folder: Path, name: str) -> Path | None:
    """The file of this name in the folder, whatever its case: exports come from Windows."""
    if Path(name).name == name and (folder / name).is_file():
        return folder / name
    return next((path for path in folder.iterdir() if path.name.lower() == name.lower() and path.is_file()), None)
