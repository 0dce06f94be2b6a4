import tomllib
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

import afframe
from tests.study.tiny import study


class Rates(afframe.Exhibit):
    """Each case's true rate."""

    name = "rates"
    fault: str = ""

    def make(self, outcome):
        table = pd.DataFrame({"case": ["<b>" + case for case in outcome.cases]})
        table["rate_hz"] = [outcome.truth(case).driver_frequency_hz for case in outcome.cases]
        figure = Figure(figsize=(2, 2))
        figure.subplots().set_title("$\\nothing$" if self.fault == "drawing" else "")
        wrong = {"type": {"x": 1}, "clash": {"True: rates": table}}.get(self.fault, {})
        return {"True rates": table, "../True rates": figure} | wrong


class Means(afframe.Exhibit):
    name = "means"
    factor: float = 1

    def make(self, outcome):
        outcome.scores["value"] *= self.factor
        return {"Means": outcome.scores.groupby(["source", "quantity"]).agg({"value": ["mean", "count"]})}


PLUGINS = [SimpleNamespace(afframe_exhibits=afframe.hookimpl(lambda: [Rates, Means]))]


def test_exhibits_have_labels_keep_their_index_and_do_not_touch_each_other(tmp_path):
    table = study(exhibits=[{"use": "means", "label": "percent"}, "means"])
    outcome = afframe.run(table, tmp_path, plugins=PLUGINS, report=False, parameters={"exhibits.percent.factor": 100})
    for label, f1 in (("percent", 100), ("means", 1)):
        means = pd.read_csv(tmp_path / "exhibits" / label / "means.csv", index_col=["source", "quantity"])
        assert means.loc["grid", "f1"].to_dict() == {"value mean": f1, "value count": 1}
    assert outcome.scores.query("quantity == 'f1'")["value"].tolist() == [1]


def test_an_outside_exhibit_reaches_the_folder_the_report_and_the_export(tmp_path):
    outcome = afframe.run(study(exhibits=["rates"]), tmp_path / "out", plugins=PLUGINS)
    place = outcome.folder / "exhibits" / "rates"
    assert pd.read_csv(place / "true-rates.csv")["rate_hz"].tolist() == pytest.approx([4], abs=0.02)
    assert (place / "true-rates.png").read_bytes().startswith(b"\x89PNG")
    page = (outcome.folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;left-edge" in page
    assert 'alt="../True rates"' in page
    exported = afframe.export(outcome, formats="svg", plugins=PLUGINS)
    assert outcome.folder / "export" / "exhibits" / "rates" / "true-rates.svg" in exported
    again = tomllib.loads((outcome.folder / "study.toml").read_text(encoding="utf-8"))
    afframe.run(again, outcome.folder, plugins=PLUGINS, report=False)
    assert [path.name for path in place.iterdir()] == ["true-rates.csv"]


@pytest.mark.parametrize(("fault", "why"), [("type", "must return"), ("clash", "one file"), ("drawing", "crashed")])
def test_a_faulty_exhibit_is_named_and_the_study_is_kept(fault, why, tmp_path):
    table = study(exhibits=[{"use": "rates", "fault": fault}, "detection-counts"])
    with pytest.warns(afframe.AfframeWarning, match=f"exhibit 'rates'.*{why}"):
        outcome = afframe.run(table, tmp_path, plugins=PLUGINS)
    assert why in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [path.name for path in (outcome.folder / "exhibits").iterdir()] == ["detection-counts"]


@pytest.mark.parametrize(
    ("exhibits", "why"),
    [
        (["torso-map"], "torso-maps"),
        (["torso-maps"], "needs an analysis with the metric 'torso-frequency'"),
        ([{"use": "overlap-rates", "mechanisms": ["rotors"]}], "rotors"),
        ({"use": "torso-maps"}, "double brackets"),
        ([{"use": "overlap-rates", "mechanism": "rotor"}], "mechanisms"),
    ],
)
def test_a_mistake_is_refused_before_any_work(exhibits, why, tmp_path):
    with pytest.raises(afframe.AfframeError, match=why):
        afframe.run(study(exhibits=exhibits), tmp_path / "out")
    assert not (tmp_path / "out").exists()
