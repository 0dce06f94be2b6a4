"""Compares groups of cases or recordings, as Marques et al. (Computing in Cardiology 2019) do."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from afframe.model import AfframeError, unknown_name

KEYS = ("source", "analysis", "metric", "quantity")
FEWEST_CASES = 3
ASSUMPTION_LEVEL = 0.05
TESTS = {"normality_p": np.nan, "equal_variance_p": np.nan, "test": "", "p": np.nan, "differs_from": "", "post_hoc": ""}
COLUMNS = ("cases", "mean", "sd", "se", *TESTS, "reason")


def compare_groups(table: pd.DataFrame, by: str, *, alpha: float = 0.05) -> pd.DataFrame:
    """Test whether each quantity differs between the groups that the column `by` names.

    `table` is long, with one row a case and the columns `quantity` and `value`. Each `source`, `analysis` and
    `metric` is compared on its own, where the table has those columns. If every group passes Anderson-Darling's test
    of normality and Bartlett's test finds their variances equal, both at 5 %, the test is a one-way ANOVA followed by
    Tukey's; otherwise Kruskal-Wallis followed by Dunn's, with Holm's correction. Groups of under three cases are not
    tested.

    Returns:
        One row a quantity and group: `cases`, `mean`, `sd`, `se`, `normality_p` (known from 0.01 to 0.15 only),
        `equal_variance_p`, `test`, `p`, `differs_from` (where both `p` and the pair's are below `alpha`), `post_hoc`
        (the p value against each other group) and `reason` (why a value is NaN).
    """
    if not isinstance(by, str) or by not in table.columns:
        raise AfframeError(f"compare_groups: {unknown_name('column', str(by), map(str, table.columns))}")
    if not {"quantity", "value"} <= set(table.columns):
        raise AfframeError(
            "compare_groups needs the columns 'quantity' and 'value'. Make a table with a column a quantity long: "
            f"table.melt({by!r}, [COLUMN, ...], var_name='quantity')."
        )
    if not 0 < alpha < 1:
        raise AfframeError(f"alpha must lie between 0 and 1; got {alpha!r}.")
    keys = [key for key in KEYS if key in table.columns and key != by]
    numbers = table.assign(value=pd.to_numeric(table["value"], errors="coerce").astype(float))
    for text in table["value"][numbers["value"].isna() & table["value"].notna()].head(1):
        raise AfframeError(f"compare_groups: the value {text!r} is no number.")
    rows: list[dict[str, Any]] = []
    for names, part in numbers.groupby(keys, sort=False, dropna=False) if keys else [((), numbers)]:
        groups = {name: values.to_numpy() for name, values in part.groupby(by, observed=True)["value"]}
        finite = {name: values[np.isfinite(values)] for name, values in groups.items()}
        rows += [dict(zip(keys, names, strict=True)) | {by: name} | row for name, row in _compared(finite, alpha)]
    return pd.DataFrame(rows, columns=[*keys, by, *COLUMNS])


def _compared(groups: dict[Any, np.ndarray], alpha: float) -> Iterator[tuple[Any, dict[str, Any]]]:
    tested = {name: values for name, values in groups.items() if len(values) >= FEWEST_CASES}
    outcomes: dict[Any, dict[str, Any]]
    if len(tested) < 2:
        outcomes, why = {}, f"a test needs two groups of at least {FEWEST_CASES} cases"
    elif not _varies(np.concatenate(list(tested.values()))):
        outcomes, why = {}, "every value is the same"
    else:
        outcomes, why = _tested(tested, alpha), f"the group has fewer than {FEWEST_CASES} cases"
    for name, values in groups.items():
        sd = values.std(ddof=1) if len(values) > 1 else np.nan
        mean = values.mean() if len(values) else np.nan
        described = {"cases": len(values), "mean": mean, "sd": sd, "se": sd / np.sqrt(max(len(values), 1))}
        yield name, described | outcomes.get(name, TESTS | {"reason": why})


def _varies(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def _tested(groups: dict[Any, np.ndarray], alpha: float) -> dict[Any, dict[str, Any]]:
    samples = list(groups.values())
    normality = [
        stats.anderson(values, method="interpolate").pvalue if _varies(values) else np.nan for values in samples
    ]
    all_vary = all(map(_varies, samples))
    equal_variance = stats.bartlett(*samples).pvalue if all_vary else np.nan
    if all_vary and min(*normality, equal_variance) >= ASSUMPTION_LEVEL:
        test, p, pairs = "anova", stats.f_oneway(*samples).pvalue, _tukey(samples)
    else:
        test, p, pairs = "kruskal-wallis", stats.kruskal(*samples).pvalue, _dunn(samples)
    # Between equal groups, rounding can put the statistic just below 0, where scipy's p is NaN.
    p = 1.0 if np.isnan(p) else p
    outcomes = {}
    for place, name in enumerate(groups):
        others = {other: pair for other, pair in zip(groups, pairs[place], strict=True) if other != name}
        outcomes[name] = {
            "normality_p": normality[place],
            "equal_variance_p": equal_variance,
            "test": test,
            "p": p,
            "differs_from": ", ".join(str(other) for other, pair in others.items() if max(p, pair) < alpha),
            "post_hoc": "; ".join(f"{other}: {pair:.3g}" for other, pair in others.items()),
            "reason": "" if all_vary else "a group does not vary, so normality and equal variance cannot be tested",
        }
    return outcomes


def _tukey(samples: list[np.ndarray]) -> np.ndarray:
    """Tukey-Kramer p values. `scipy.stats.tukey_hsd` integrates each pair twice and the diagonal too, slowly."""
    means, counts = np.array([values.mean() for values in samples]), np.array([len(values) for values in samples])
    freedom = counts.sum() - len(samples)
    variance = sum(len(values) * values.var() for values in samples) / freedom
    first, second = np.triu_indices(len(samples), 1)
    ranges = np.abs(means[first] - means[second]) / np.sqrt(variance / 2 * (1 / counts[first] + 1 / counts[second]))
    pairs = np.ones((len(samples), len(samples)))
    pairs[first, second] = pairs[second, first] = stats.studentized_range.sf(ranges, len(samples), freedom)
    return pairs


def _dunn(samples: list[np.ndarray]) -> np.ndarray:
    from scikit_posthocs import posthoc_dunn  # takes seconds to import

    return posthoc_dunn([list(values) for values in samples], p_adjust="holm").to_numpy()
