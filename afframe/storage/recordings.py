"""A recording as an HDF5 file."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from afframe.model import Layout, Recording
from afframe.storage.hdf import holds, load_tree, save_tree


def recording_tree(recording: Recording) -> dict[str, Any]:
    return vars(recording) | {
        "channels": np.array(recording.channels),
        "kinds": np.array(recording.kinds),
        "layout": [asdict(recording.layout)] if recording.layout else None,
        "bad": list(recording.bad.items()),
    }


def recording_from(tree: dict[str, Any]) -> Recording:
    layout = None
    if tree["layout"]:
        stored = tree["layout"][0]
        layout = Layout(
            kind=stored["kind"],
            cells={channel: (row, column) for channel, (row, column) in stored["cells"].items()},
            pitch_mm=stored["pitch_mm"] and tuple(stored["pitch_mm"]),
            wraps=stored["wraps"],
            edges=tuple((a, b) for a, b in stored["edges"]),
        )
    arguments: dict[str, Any] = tree | {"layout": layout, "bad": dict(tree["bad"])}
    return Recording(**arguments)


def save_recording(path: Path, recording: Recording) -> None:
    save_tree(path, "recording", recording_tree(recording))


def load_recording(path: Path) -> Recording:
    return recording_from(load_tree(path, "recording"))


def is_recording_file(path: Path) -> bool:
    return holds(path, "recording")
