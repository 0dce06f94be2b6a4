import numpy as np
import pandas as pd

from afframe.report.findings import findings
from afframe.report.page import number
from afframe.report.tables import comparison_tables, paper_tables
from afframe.scoring.comparison import compare
from afframe.scoring.groups import compare_groups

MECHANISMS = dict(zip("abcd", ["rotor", "rotor", "focal", "none"], strict=True))


def compared(quantity, **by_analysis):
    rows = [
        (case, "grid", analysis, quantity, value)
        for analysis, values in by_analysis.items()
        for case, value in zip(MECHANISMS, values, strict=True)
    ]
    return compare(pd.DataFrame(rows, columns=["case", "source", "analysis", "quantity", "value"]), MECHANISMS)


def said(quantity, **by_analysis):
    return " ".join(findings(compared(quantity, **by_analysis), MECHANISMS, pd.DataFrame(), 10))


def test_a_lead_within_the_uncertainty_is_qualified():
    assert "overlaps that of y" in said("f1", x=[0.9, 0.7, 0.9, 0.8], y=[0.9, 0.7, 0.8, 0.8])
    assert "overlaps" not in said("f1", x=[0.9, 0.91, 0.9, 0.92], y=[0.5, 0.6, 0.5, 0.6])


def test_the_least_error_is_best_and_a_mean_over_fewer_cases_says_so():
    text = said("driver_frequency_error_hz", x=[1, 1, 1, 1], y=[0.1, np.nan, np.nan, np.nan])
    assert "y on grid (off by 0.100 Hz; over only 1 case) did best; x on grid (off by 1 Hz) did worst" in text
    assert "4 cases (2 rotor, 1 focal, 1 died out)" in text


def test_ties_and_failures_have_no_winner():
    assert "did best" not in said("f1", x=[1, 1, 1, 1], y=[1, 1, 1, 1])
    assert "No method placed the driver" in said("driver_found", x=[0, 0, 0, 0])
    assert "most often by y on grid (2 of 3 cases)" in said("driver_found", x=[1, 0, 0, 0], y=[1, 1, 0, np.nan])


def test_a_missing_value_is_a_dash_and_never_zero():
    table = comparison_tables(compared("f1", x=[np.nan] * 4).query("mechanism == 'all'"), 4)["Activation times"]
    assert [cell.text for cell in table.rows[0]] == ["grid", "x", "–"]
    assert [number(x) for x in (0.0, 0.99949, 99.97, 1234.5678, -0.5, 2.0)] == [
        "0",
        "0.999",
        "100",
        "1235",
        "−0.500",
        "2",
    ]


def test_the_papers_table_has_each_mechanism_and_the_test():
    mechanisms = {str(case): "rotor" if case < 5 else "flutter" for case in range(10)}
    keys = {"source": "vest", "analysis": "marques", "metric": "torso-frequency", "quantity": "driver_frequency_hz"}
    summaries = pd.DataFrame({"case": list(mechanisms), **keys, "value": [6, 7, 8, 9, 10, 1, 2, 3, 4, 5]})
    statistics = compare_groups(summaries.assign(mechanism=summaries.case.map(mechanisms)), "mechanism")
    table = paper_tables(summaries, statistics, mechanisms)["vest · marques"]
    assert table.header == ["Quantity", "rotor (5 cases)", "flutter (5 cases)", "p"]
    assert [cell.text for cell in table.rows[0]] == ["Driver frequency (Hz)", "8 ± 1.58", "3 ± 1.58", "0.001"]
    assert table.rows[0][-1].detail == "ANOVA; flutter ≠ rotor"
