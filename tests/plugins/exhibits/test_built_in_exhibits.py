"""Each exhibit on a study whose results are built to have a known answer."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import afframe
from afframe.plugin import Registry
from afframe.testing import example_recording

RECORDING, _ = example_recording()
CELLS = {f"{row}-{column}": (row, column) for row, column in np.ndindex(8, 8)}
WAVES = {"metrics": [{"use": "waves", "block_velocity_m_s": 0.2}]}


class Study:
    """What an exhibit reads of an `Outcome`, from case → (truth, true times, analysis)."""

    def __init__(self, cases, scores=()):
        self.cases = cases
        self.scores = pd.DataFrame(scores, columns=["case", "source", "analysis", "quantity", "value"])
        rows = [(case, "s", "a", metric) for case, (*_, analysis) in cases.items() for metric in analysis.results]
        self.summaries = pd.DataFrame(rows, columns=["case", "source", "analysis", "metric"])

    def sources(self, case):
        return ("s",)

    def analyses(self, case, source):
        return ("a",)

    def truth(self, case):
        return self.cases[case][0]

    def true_activations(self, case, source):
        return afframe.Activations(self.cases[case][1])

    def analysis(self, case, source, label):
        return self.cases[case][2]

    def score(self, case, source, label):
        _, true, analysis = self.cases[case]
        return afframe.score(analysis.activations, true) if true else None


def truth(mechanism="rotor", chamber="la"):
    return SimpleNamespace(mechanism=mechanism, driver_chamber=chamber)


def with_result(metric, **parts):
    return afframe.Analysis(RECORDING, afframe.Activations({}), {metric: afframe.Result(**parts)})


def made(name, study, **parameters):
    parts = Registry().create("exhibit", name, parameters).make(study)
    for part in parts.values():
        if not isinstance(part, pd.DataFrame):
            part.draw_without_rendering()
    return parts


def plane_wave(speed_m_s):
    return {name: np.arange(100, 1900, 200) + 1.5 * column / speed_m_s for name, (_, column) in CELLS.items()}


def test_wave_agreement_correlates_true_and_detected_speeds():
    signals = np.random.default_rng(0).normal(size=(64, 2000))
    grid = afframe.Recording(signals, channels=list(CELLS), layout=afframe.Layout("grid", CELLS, (1.5, 1.5)))
    true_m_s, detected_m_s = [0.4, 0.6, 0.8, 1.0], [0.5, 0.5, 0.9, 0.7]
    cases = {}
    for true, detected in zip(true_m_s, detected_m_s, strict=True):
        found = afframe.Activations(plane_wave(detected))
        analysis = afframe.Analysis(grid, found, {"waves": afframe.measure(grid, "waves", found)}, WAVES)
        cases[f"${true}^$"] = (truth(), plane_wave(true), analysis)
    parts = made("wave-agreement", Study(cases))
    table = parts["True against detected"].set_index("measure")
    speed = table.loc["velocity_m_s", ["true", "detected", "pearson_r", "pearson_r_by_case"]]
    assert speed.tolist() == pytest.approx([0.7, 0.65, 0.1 / np.sqrt(0.2 * 0.11), 0.1 / np.sqrt(0.2 * 0.11)])
    assert np.isnan(table.loc["cycle_length_ms", "pearson_r"])
    assert len(parts["Wave maps from simple to complex"].axes) == 6


def test_detection_counts_leave_out_what_a_filter_excluded():
    recording = afframe.Recording(np.zeros((3, 1000)), channels=["a", "b", "far"], bad={"far": "no contact"})
    true = {name: [100, 300, 500, 700] for name in recording.channels}
    found = afframe.Activations({"a": [100, 300, 500, 700], "b": [100, 300, 400]})
    study = Study({"one": (truth("sinus"), true, afframe.Analysis(recording, found, {}))})
    (row,) = made("detection-counts", study)["Detections by signal"].to_dict("records")
    assert [row[key] for key in ("signals", "hits", "false_detections", "misses")] == [2, 6, 1, 2]
    assert row["sensitivity_percent"] == pytest.approx(75)
    assert row["ppv_percent"] == pytest.approx(100 * (1 + 2 / 3) / 2)
    assert row["cycle_error_percent"] == pytest.approx(12.5)
    assert row["sensitivity_of_all_electrodes_percent"] == pytest.approx(50)


def test_overlap_rates_average_the_chosen_mechanisms_and_find_the_effect_that_is_there():
    def case(mechanism, offset):
        levels = [["highest-frequency", "band"], [0.2, 0.4], [0.1, 0.5]]
        index = pd.MultiIndex.from_product(
            levels, names=["influence_at", "organisation_threshold", "overlap_threshold"]
        )
        rates = index.to_frame(index=False).assign(chance=0.3, windows=10)
        rates["rate"] = offset + 0.5 * (rates["overlap_threshold"] == 0.1)
        return truth(mechanism), {}, with_result("hdf-overlap", tables={"rates": rates})

    study = Study({"a": case("rotor", 0), "b": case("rotor", 0.1), "c": case("rotor", 0.2), "d": case("focal", 0.5)})
    parts = made("overlap-rates", study, mechanisms=["rotor"])
    first = parts["Share of good windows"].iloc[0]
    assert first[["cases", "windows", "rate", "rate_sd"]].tolist() == pytest.approx([3, 30, 0.6, 0.1])
    assert parts["Tests"]["differs_from"].tolist() == ["", "", "", "", "0.5", "0.1"]
    p = parts["Tests"].groupby("effect_of")["p"].first()
    assert p["overlap_threshold"] < 0.01
    assert p[["organisation_threshold", "influence_at"]].tolist() == pytest.approx([1, 1])
    with pytest.raises(afframe.AfframeError, match="no case measured as flutter"):
        made("overlap-rates", study, mechanisms=["flutter"])


def test_torso_maps_count_the_cases_of_each_atrium_at_each_cell():
    def case(chamber, columns):
        regions = np.zeros((4, 8), dtype=int)
        regions[:, columns] = 3
        return truth(chamber=chamber), {}, with_result("torso-frequency", arrays={"driver_regions": regions})

    study = Study({"a": case("la", [5, 6]), "b": case("la", [1, 6]), "c": case("ra", [0]), "d": case(None, [2])})
    parts = made("torso-maps", study)
    assert parts["Share on the back"][["chamber", "cases", "on_the_back_percent"]].to_numpy().tolist() == [
        ["la", 2, 75],
        ["ra", 1, 0],
    ]
    left = parts["Regions at the driver's frequency"].axes[0].images[0].get_array()
    assert left[0].tolist() == [0, 50, 0, 0, 0, 50, 100, 0]


def test_site_classes_join_each_case_to_its_own_score():
    def case(sites):
        classes = pd.DataFrame({"site_class": ["driver"], "sites": [sites]})
        summary = {"driver_criterion": "rate", "driver_sites": sites}
        return truth(), {}, with_result("rate-similarity", summary=summary, tables={"classes": classes})

    parts = made("site-classes", Study({"a": case(2), "b": case(5)}, [("b", "s", "a", "driver_distance_mm", 7.0)]))
    np.testing.assert_array_equal(parts["Drivers"][["sites", "driver_distance_mm"]], [[2, np.nan], [5, 7]])
    assert parts["Classes of site"][["case", "sites"]].to_numpy().tolist() == [["a", 2], ["b", 5]]


@pytest.mark.parametrize("name", Registry().all("exhibit"))
def test_a_study_without_the_method_gets_a_reason(name):
    with pytest.raises(afframe.AfframeError, match=r"no analysis of the study|no detector"):
        made(name, Study({"a": (truth(), {}, with_result("voltage"))}))
