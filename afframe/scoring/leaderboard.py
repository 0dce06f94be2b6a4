"""Ranks detectors by their scores."""

from collections.abc import Mapping

import pandas as pd

OVERALL = ["f1", "sensitivity", "ppv", "timing_error_ms"]


def leaderboard(
    scores: pd.DataFrame, modalities: Mapping[str, str], run_s: Mapping[str, float], failures: pd.DataFrame
) -> pd.DataFrame:
    """One row a detector, the best first. `modalities` maps each source's label to its kind.

    Detectors accept different channels, so the overall columns use only the recordings that all of them were given,
    where there are any. The F1 columns by modality use every recording.
    """
    wide = scores.set_index(["case", "source", "analysis", "quantity"])["value"].unstack().reindex(columns=OVERALL)
    wide = wide[wide["f1"].notna()].reset_index()
    entrants = wide.groupby(["case", "source"])["analysis"].transform("size")
    shared = wide[entrants == wide["analysis"].nunique()]
    board = (shared if len(shared) else wide).groupby("analysis")[OVERALL].mean()
    by_modality = wide.groupby(["analysis", wide["source"].map(modalities)])["f1"].mean().unstack()
    board = board.join(by_modality.reindex(columns=list(dict.fromkeys(modalities.values()))).add_prefix("f1_"))
    board["run_s"] = pd.Series(run_s)
    board["failures"] = failures["analysis"].value_counts().reindex(board.index, fill_value=0)
    board = board.sort_values("f1", ascending=False, kind="stable").rename_axis("detector").reset_index()
    board.insert(0, "rank", board["f1"].rank(method="min", ascending=False).astype(int))
    return board
