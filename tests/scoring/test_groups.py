import numpy as np
import pandas as pd
import pytest
from scipy import stats

import afframe
from afframe.scoring.groups import compare_groups

NORMAL = stats.norm.ppf((np.arange(12) + 0.5) / 12)


def long(**groups):
    rows = [(name, "rate", value) for name, values in groups.items() for value in values]
    return pd.DataFrame(rows, columns=["mechanism", "quantity", "value"])


def compared(**groups):
    return compare_groups(long(**groups), "mechanism").set_index("mechanism")


def post_hoc(row):
    return {name: float(p) for name, p in (pair.split(": ") for pair in row["post_hoc"].split("; "))}


def test_normal_groups_of_equal_variance_get_anova_and_tukey():
    groups = {"a": NORMAL, "b": NORMAL[1:-1] + 0.2, "c": NORMAL + 1.5}
    table = compared(**groups)
    assert set(table["test"]) == {"anova"}
    assert table["differs_from"].to_dict() == {"a": "c", "b": "c", "c": "a, b"}
    assert table.loc["c", ["cases", "mean", "sd"]].tolist() == pytest.approx([12, 1.5, NORMAL.std(ddof=1)])
    reference = stats.tukey_hsd(*groups.values()).pvalue
    assert post_hoc(table.loc["a"]) == pytest.approx({"b": reference[0, 1], "c": reference[0, 2]}, rel=0.01)


def test_unequal_variances_get_kruskal_wallis_and_dunn():
    table = compared(a=[1, 2, 3, 4], b=[10, 20, 30, 40], c=[100, 200, 300, 400])
    assert set(table["test"]) == {"kruskal-wallis"}
    # Mean ranks 2.5, 6.5 and 10.5 among 12.
    assert table.loc["a", "p"] == pytest.approx(stats.chi2.sf(12 / (12 * 13) * 4 * 32, 2))
    assert post_hoc(table.loc["a"])["c"] == pytest.approx(3 * 2 * stats.norm.sf(8 / np.sqrt(13 / 2)), rel=0.01)
    assert table["differs_from"].to_dict() == {"a": "c", "b": "", "c": "a"}


def test_skewed_groups_fail_the_normality_test():
    table = compared(a=np.exp(2 * NORMAL), b=np.exp(2 * NORMAL) + 1)
    assert table.loc["a", "equal_variance_p"] > 0.9
    assert table.loc["a", "normality_p"] < 0.05
    assert table.loc["a", "test"] == "kruskal-wallis"


def test_a_small_group_is_described_and_the_others_are_tested():
    table = compared(a=NORMAL, b=NORMAL + 2, c=[7, np.nan, np.inf])
    assert table.loc["a", "differs_from"] == "b"
    assert table.loc["c", ["cases", "mean"]].tolist() == [1, 7]
    assert np.isnan(table.loc["c", "p"])
    assert "fewer than 3" in table.loc["c", "reason"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("groups", [{"a": [1, 2], "b": [3, 4]}, {"a": NORMAL}, {"a": [1, 1, 1], "b": [1, 1, 1]}])
def test_what_cannot_be_tested_is_nan_with_a_reason(groups):
    table = compared(**groups)
    assert table["p"].isna().all()
    assert (table["reason"] != "").all()


def test_a_constant_group_is_tested_by_rank():
    table = compared(a=[2, 2, 2, 2], b=[5, 6, 7, 9])
    assert table.loc["a", ["test", "differs_from"]].tolist() == ["kruskal-wallis", "b"]


def test_sources_are_not_pooled():
    apart, alike = long(a=NORMAL, b=NORMAL + 3).assign(source="grid"), long(a=NORMAL, b=NORMAL).assign(source="vest")
    p = compare_groups(pd.concat([apart, alike]), "mechanism").groupby("source")["p"].first()
    assert p["grid"] < 1e-4
    assert p["vest"] > 0.99


def test_an_empty_table_keeps_its_columns_and_a_missing_column_is_named():
    assert "differs_from" in compare_groups(long(), "mechanism")
    with pytest.raises(afframe.AfframeError, match="mechanism"):
        compare_groups(long(a=[1]), "mechansim")


def test_alpha_sets_the_significance_and_not_the_choice_of_test():
    rng = np.random.default_rng(0)
    for _ in range(20):
        values = np.r_[rng.exponential(size=6), 2 + rng.exponential(1.5, size=6)]
        table = pd.DataFrame({"group": np.repeat(["a", "b"], 6), "quantity": "x", "value": values})
        rows = [compare_groups(table, "group", alpha=alpha).iloc[0] for alpha in (0.001, 0.05, 0.2)]
        assert len({(row["test"], row["p"]) for row in rows}) == 1


def test_a_decimal_comma_is_no_missing_value():
    table = pd.DataFrame({"group": ["a", "b"], "quantity": "x", "value": ["160,6", "3"]})
    with pytest.raises(afframe.AfframeError, match="160,6"):
        compare_groups(table, "group")
