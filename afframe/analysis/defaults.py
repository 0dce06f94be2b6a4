"""Chooses the analysis where the user names none."""

from afframe.analysis.quality import unusable
from afframe.analysis.recipe import Recipe
from afframe.model import AfframeError, Recording
from afframe.plugin import Registry

DEFAULT_PREFIX = "default-"
RATE_METRICS = ("cycle-length", "heart-rate")


def default_recipe(registry: Registry, recording: Recording) -> str:
    """The recipe named `default-...` that suits best.

    One for the mapping channels goes before one for the ECG, then one for this layout, then that with more channels.
    """
    bad = unusable(recording)
    ranks = {}
    for name in registry.all("recipe"):
        if name.startswith(DEFAULT_PREFIX) and (recipe := Recipe.create(registry, name)).suits(recording):
            good = sum(channel not in bad for channel in recording.of_kind(*recipe.accepts))
            ranks[name] = (good > 0, "ecg" not in recipe.accepts, bool(recipe.layouts), good)
    if not ranks:
        kinds = ", ".join(dict.fromkeys(recording.kinds))
        raise AfframeError(f"no analysis suits channels of the kind {kinds}. State their kinds with --kinds.")
    return max(ranks, key=ranks.__getitem__)


def detector_alone(registry: Registry, detector: str, recording: Recording) -> Recipe:
    """The detector on the unfiltered signals, as `afframe.detect` runs it, with the rate of what it finds."""
    kinds = set(registry.get("detector", detector).accepts) & set(recording.kinds)
    metrics = [name for name in RATE_METRICS if kinds & set(registry.get("metric", name).accepts)]
    return Recipe.create(registry, {"detector": detector, "metrics": metrics})
