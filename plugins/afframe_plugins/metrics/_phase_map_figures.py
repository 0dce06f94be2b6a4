"""The pictures of Valinoti et al."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import afframe
from afframe_plugins.detectors.hilbert import Hilbert
from afframe_plugins.detectors.ndsr import Ndsr
from afframe_plugins.detectors.recomposition import Recomposition

ANALYSED_S = 10
SHOWN_MS = 3000
BLUE, ORANGE = "#0072b2", "#d55e00"
TICKS_RAD, TICK_LABELS = (-np.pi, 0, np.pi), ("−π", "0", "π")


def three_detectors(channel: afframe.Recording) -> Figure:
    """The paper's figures 4 to 6: each method's phase, and its marks on the same electrogram."""
    channel = channel.replace(signals=channel.signals[:, : int(ANALYSED_S * channel.fs)])
    signal, times_ms, name = channel.signals[0].astype(float), channel.times_ms, channel.channels[0]
    shown = times_ms < SHOWN_MS
    figure = Figure(figsize=(9, 5.4))
    margins = {"left": 0.09, "right": 0.93, "top": 0.94, "bottom": 0.09, "hspace": 0.35}
    rows = figure.subplots(3, sharex=True, gridspec_kw=margins)
    detectors: tuple[Hilbert | Recomposition | Ndsr, ...] = (Hilbert(), Recomposition(), Ndsr())
    for axes, detector in zip(rows, detectors, strict=True):
        found = detector.detect(channel)
        marks_ms = found[name][found[name] < SHOWN_MS]
        axes.plot(times_ms[shown], signal[shown], color="black", linewidth=0.8)
        axes.plot(marks_ms, np.interp(marks_ms, times_ms, signal), "o", color=ORANGE, markersize=4)
        outcome = found.reasons.get(name, f"{len(marks_ms)} marks")
        axes.set_title(f"{detector.name} on {name}: {outcome}", fontsize="medium", loc="left", parse_math=False)
        axes.set(ylabel="mV", xmargin=0)
        if name not in found.reasons:
            behind = axes.twinx()
            phase = detector.phase(signal, channel.fs, channel.kinds[0])[1]
            behind.plot(times_ms[shown], phase[shown], color=BLUE, linewidth=0.7, alpha=0.55)
            behind.set_yticks(TICKS_RAD, labels=TICK_LABELS)
            behind.set_ylabel("Phase (rad)", color=BLUE)
            behind.set_xmargin(0)
            axes.set(zorder=1, facecolor="none")
    rows[-1].set_xlabel("Time (ms)")
    return figure


def snapshots(layout: afframe.Layout, channels: Sequence[str], instants_ms: np.ndarray, phases: np.ndarray) -> Figure:
    """Phase on the unrolled array; electrodes without one are grey."""
    places = layout.index(channels)
    figure = Figure(figsize=(9, 2.3), layout="constrained")
    panels = figure.subplots(1, len(instants_ms), sharey=True)
    colours = colormaps["twilight"].with_extremes(bad="#808080")
    across, along = ("Spline", "Electrode") if layout.kind == "basket" else ("Column", "Row")
    for axes, instant_ms, phase in zip(panels, instants_ms, phases.T, strict=True):
        image = axes.imshow(
            np.where(places >= 0, phase[places], np.nan), colours, vmin=-np.pi, vmax=np.pi, aspect="auto"
        )
        axes.set(xticks=[], yticks=[], xlabel=across)
        axes.set_title(f"{instant_ms:.0f} ms", fontsize="medium")
    panels[0].set_ylabel(along)
    figure.colorbar(image, ax=panels, label="Phase (rad)").set_ticks(TICKS_RAD, labels=TICK_LABELS)
    return figure
