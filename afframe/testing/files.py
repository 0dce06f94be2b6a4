"""Checks of readers."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from afframe.analysis.reading import file_head
from afframe.model import Recording
from afframe.plugin import MeshReader, Reader, expect, running
from afframe.testing.findings import Findings

FOREIGN_FILES = {
    "prose": b"Dear colleague,\n\nthe recordings follow by post.\n",
    "random bytes": np.random.default_rng(0).bytes(4096),
    "zeros": bytes(512),
    "one byte": b"\xff",
    "blank lines": b"\n\n",
}


def check_reader(findings: Findings, reader: Reader | MeshReader, sample: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "foreign.bin"
        for what, content in FOREIGN_FILES.items():
            path.write_bytes(content)
            with findings.trying(f"on a file of {what}"):
                findings.require(reader.recognises(path, content) in (0, 1), "it is certain that the file is its own")
        if sample is not None:
            _check_sample(findings, reader, sample, Path(name))


def _check_sample(findings: Findings, reader: Reader | MeshReader, sample: Path, folder: Path) -> None:
    with findings.trying(f"on {sample.name}"):
        findings.require(reader.recognises(sample, file_head(sample)), "it does not recognise the file")
        findings.require(
            np.array_equal(_read(reader, sample), _read(reader, sample), equal_nan=True), "two readings differ"
        )
    for sibling in sample.parent.iterdir():
        if sibling.stem == sample.stem and sibling.is_file():
            shutil.copyfile(sibling, folder / sibling.name)
    content, copy = sample.read_bytes(), folder / sample.name
    for share in (0.02, 0.5, 0.97):
        copy.write_bytes(content[: max(1, int(share * len(content)))])
        with findings.trying(f"on the first {share:.0%} of {sample.name}", may_refuse=True):
            if reader.recognises(copy, file_head(copy)):
                _read(reader, copy)


def _read(reader: Reader | MeshReader, path: Path) -> np.ndarray:
    with running("reader", reader):
        content = reader.read(path)
        if isinstance(reader, MeshReader):
            return np.asarray(content.points)  # type: ignore[union-attr]
        expect(content, Recording)
        return content.signals
