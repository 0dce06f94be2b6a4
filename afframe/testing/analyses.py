"""Checks of filters, detectors, metrics and recipes."""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd

from afframe.analysis.recipe import Recipe, with_needs
from afframe.analysis.steps import NO_REASON, Screened, activations_for, apply_metric
from afframe.model import KINDS, Activations, AfframeError, Analysis, PluginError, Recording, Result
from afframe.plugin import Detector, Filter, Metric, Registry
from afframe.scoring.matching import score
from afframe.signal import band_pass, resample
from afframe.testing.examples import awkward_recordings, example_recording
from afframe.testing.findings import Findings

OTHER_RATES_HZ = (500, 2034.5)
TOO_SHORT_FOR_A_RATE_MS = 60

Run = Callable[[Recording, Activations], Analysis]


def check_step(findings: Findings, registry: Registry, step: Filter | Detector | Metric) -> None:
    kinds = (_kind_for(step),) if isinstance(step, Filter) else step.accepts
    if not isinstance(kinds, tuple | list) or not kinds or not set(kinds) <= set(KINDS):
        findings.require(False, f"`accepts` must be a tuple of some of {', '.join(KINDS)}; got {kinds!r}")
    elif isinstance(step, Metric):
        metrics = with_needs(registry, [step])
        shared = [kind for kind in kinds if all(kind in metric.accepts for metric in metrics)]
        _check_runs(findings, shared or list(kinds), lambda recording, true: _measured(metrics, recording, true), step)
    else:
        recipe = Recipe((step,), None, ()) if isinstance(step, Filter) else Recipe((), step, ())
        _check_runs(findings, list(kinds), lambda recording, _: recipe.run(recording), None)


def _kind_for(step: Filter) -> str:
    """A filter declares no kinds of channel, so it is tried on the first that it does not refuse."""
    for kind in KINDS:
        try:
            Recipe((step,), None, ()).run(example_recording(kind)[0])
        except AfframeError as error:
            if not isinstance(error, PluginError):
                continue
        return kind
    return KINDS[0]


def check_recipe(findings: Findings, recipe: Recipe) -> None:
    wanted = [recipe.accepts or KINDS, *(part.accepts for part in (recipe.detector, *recipe.metrics) if part)]
    kinds = [kind for kind in wanted[0] if all(kind in accepts for accepts in wanted)]
    findings.require(recipe.description, "it has no description")
    findings.require(kinds, "no kind of channel suits all its components")
    _check_runs(findings, kinds[:1], lambda recording, _: recipe.run(recording), None)


def _measured(metrics: tuple[Metric, ...], recording: Recording, true: Activations) -> Analysis:
    """Metrics get the true times, so that no detector's faults are put down to them."""
    found = Activations({name: times[times < recording.duration_ms] for name, times in true.items()})
    screened = Screened.of(recording)
    results: dict[str, Result] = {}
    for metric in metrics:
        results[metric.name] = apply_metric(metric, screened, found, results)
    return Analysis(screened.recording, found, {metrics[-1].name: results[metrics[-1].name]})


def _check_runs(findings: Findings, kinds: list[str], run: Run, metric: Metric | None) -> None:
    for kind in kinds:
        recording, true = example_recording(kind)
        with findings.trying(f"on an ordinary {kind} recording"):
            analysis = run(recording, true)
            _check_analysis(findings, recording, analysis)
            if analysis.activations:
                findings.require(any(map(len, analysis.activations.values())), "it found nothing")
            if kind == kinds[0]:
                findings.require(_same(analysis, run(recording, true)), "a second run gave another answer")
                _draw(findings, metric, analysis)
                _check_rates(findings, run, recording, true)
                _check_awkward(findings, run, recording, true, metric)


def _check_rates(findings: Findings, run: Run, recording: Recording, true: Activations) -> None:
    # With nothing above 150 Hz, noise included, the signal is the same at each rate.
    recording = recording.replace(signals=band_pass(recording.signals, recording.fs, None, 150, order=6))
    usual = run(recording, true)
    for rate_hz in OTHER_RATES_HZ:
        with findings.trying(f"at {rate_hz:g} Hz"):
            signals, fs = resample(recording.signals, recording.fs, rate_hz)
            other = run(recording.replace(signals=signals, fs=fs), true)
            _check_analysis(findings, recording, other)
            if any(map(len, usual.activations.values())):
                alike = score(other.activations, usual.activations).f1 > 0.8
                findings.require(alike, "its times differ from those at 1000 Hz; does it count in samples, not ms?")


def _check_awkward(
    findings: Findings, run: Run, recording: Recording, true: Activations, metric: Metric | None
) -> None:
    cases = {f"on a recording {what}": (awkward, true) for what, awkward in awkward_recordings(recording).items()}
    if metric is not None and "activations" in metric.needs:
        for count in (0, 1):
            few = Activations({channel: times[:count] for channel, times in true.items()})
            cases[f"with {count} activations a channel"] = (recording, few)
    for situation, (awkward, times) in cases.items():
        with findings.trying(situation, may_refuse=True):
            analysis = run(awkward, times)
            _check_analysis(findings, awkward, analysis)
            _draw(findings, metric, analysis, render=False)


def _check_analysis(findings: Findings, given: Recording, analysis: Analysis) -> None:
    slack_ms = 2000 / min(given.fs, analysis.recording.fs)
    findings.require(abs(analysis.recording.duration_ms - given.duration_ms) <= slack_ms, "the duration changed")
    for name, result in analysis.results.items():
        unexplained = NO_REASON in {*result.channels["reason"], *result.reasons.values()}
        findings.require(not unexplained, f"{name} gave NaN without a reason; fill the column `reason` or `reasons`")
        for key, values in _numbers(result).items():
            findings.require(not np.isinf(values).any(), f"{name} gave an infinite {key}; give NaN and a reason")
            if given.duration_ms < TOO_SHORT_FOR_A_RATE_MS and (result.units.get(key) == "Hz" or "cycle" in key):
                findings.require(np.isnan(values).all(), f"{name} gave a {key}, which so short a signal cannot hold")


def _numbers(result: Result) -> dict[str, np.ndarray]:
    numbers = {str(key): column.to_numpy(float) for key, column in result.channels.select_dtypes("number").items()}
    for key, value in result.summary.items():
        if isinstance(value, int | float):
            numbers[key] = np.append(numbers.get(key, ()), value)
    return numbers


def _same(first: Analysis, second: Analysis) -> bool:
    return (
        np.array_equal(first.recording.signals, second.recording.signals, equal_nan=True)
        and first.activations == second.activations
        and all(
            a.channels.equals(b.channels) and pd.Series(a.summary).equals(pd.Series(b.summary))
            for a, b in zip(first.results.values(), second.results.values(), strict=True)
        )
    )


def _draw(findings: Findings, metric: Metric | None, analysis: Analysis, *, render: bool = True) -> None:
    good = None if metric is None else Screened.of(analysis.recording).good(metric.accepts)
    if metric is None or good is None:
        return
    figures = metric.figures(good, activations_for(good, analysis.activations), analysis.results[metric.name])
    for title, figure in figures.items():
        findings.require(isinstance(title, str) and figure.axes, "`figures` must map titles to figures with axes")
        if render:
            figure.savefig(io.BytesIO(), format="png", dpi=30)
