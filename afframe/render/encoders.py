"""Writes frames to a GIF or an MP4 one at a time, so that memory does not grow with the movie."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from afframe.model import AfframeError
from afframe.storage.files import atomic

FRAMES_PER_S = 25


def check_movie_format(suffix: str) -> None:
    if suffix.lower() not in (".gif", ".mp4"):
        raise AfframeError(f"a movie's name must end in .gif or .mp4; got {suffix!r}.")
    if suffix.lower() == ".mp4" and not shutil.which("ffmpeg"):
        raise AfframeError("an MP4 needs the program ffmpeg on the PATH. Install it, or ask for a GIF.")


def write_frames(path: Path, frames: Iterable[Image.Image]) -> None:
    check_movie_format(path.suffix)
    with atomic(path) as temporary:
        (_write_gif if path.suffix.lower() == ".gif" else _write_mp4)(temporary, frames)


def _write_gif(path: Path, frames: Iterable[Image.Image]) -> None:
    """Pillow's own `save` would hold every frame until the end."""
    rest = iter(frames)
    first = next(rest)
    palette = _palette(first)
    with path.open("wb") as file:
        for frame in chain([first], rest):
            indexed = frame.quantize(palette=palette, dither=Image.Dither.NONE)
            if frame is first:
                file.writelines(GifImagePlugin.getheader(indexed, info={"loop": 0})[0])
            parts = GifImagePlugin.getdata(indexed, duration=1000 // FRAMES_PER_S)
            file.writelines(parts)
            # The list belongs to a class that only the cycle collector would free.
            parts.clear()
        file.write(b";")


def _palette(first: Image.Image) -> Image.Image:
    """One for the whole movie, so that nothing flickers: the first frame's colour bars hold every hue, here shaded."""
    colours = np.unique(np.asarray(first).reshape(-1, 3)[::3], axis=0)
    shaded = np.vstack([[(255, 255, 255)], colours, 0.8 * colours]).astype(np.uint8)
    return Image.fromarray(shaded[None]).quantize(256, Image.Quantize.MAXCOVERAGE)


def _write_mp4(path: Path, frames: Iterable[Image.Image]) -> None:
    rest = iter(frames)
    first = next(rest)
    command = [
        *(str(shutil.which("ffmpeg")), "-loglevel", "error", "-y"),
        *("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{first.width}x{first.height}", "-r", str(FRAMES_PER_S)),
        *("-i", "-", "-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p", str(path.resolve())),
    ]
    with tempfile.TemporaryFile() as log:
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as ffmpeg:
            assert ffmpeg.stdin is not None
            for frame in chain([first], rest):
                ffmpeg.stdin.write(frame.tobytes())
        if ffmpeg.wait():
            log.seek(0)
            raise AfframeError(
                f"ffmpeg could not write the movie: {log.read().decode(errors='replace').strip()[-300:]}"
            )
