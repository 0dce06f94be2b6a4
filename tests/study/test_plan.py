import pytest

import afframe
from afframe.plugin import Registry
from afframe.study.plan import plan_study
from tests.study.tiny import study


def plan(table, **changes):
    return plan_study(Registry(), table, changes)


@pytest.mark.parametrize("name", Registry().all("study"))
def test_every_built_in_study_is_valid_and_its_filled_form_plans_the_same(name):
    first = plan(name)
    again = plan(first.table)
    assert first.cases
    assert (again.cases, again.sources, again.analyses) == (first.cases, first.sources, first.analyses)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duraton_s": 1}, "'duraton_s'. Did you mean 'duration_s'"),
        ({"duration_s": 1e9}, "duration_s.*600"),
        ({"duration_s": True}, "duration_s"),
        ({"anatomy": {"edge_m": 1}}, r"\[anatomy\].*Did you mean 'edge_mm'"),
        ({"anatomy": {"use": "file", "path": "absent.vtk"}}, "no file.*absent.vtk"),
        ({"cell": "courtmanche"}, "Did you mean 'courtemanche'"),
        ({"sources": {"use": "grid"}}, r"\[\[sources\]\], with double brackets"),
        ({"sources": [{"use": "grid", "row": 3}]}, r"\[\[sources\]\] 'grid'.*Did you mean 'rows'"),
        ({"sources": [{"use": "grid", "label": "truth"}]}, "file that afframe writes"),
        ({"sources": [{"use": "grid", "label": "A"}, {"use": "grid", "label": "a"}]}, "used twice"),
        ({"arrhythmias": []}, "arrhythmias"),
        ({"arrhythmias": [{"site": "centre"}]}, "with the key 'use'"),
        ({"analyses": [{"recipe": "ravelli", "source": ["grid"]}]}, "Did you mean 'sources'"),
        ({"analyses": [{"recipe": "ravelli", "sources": ["gird"]}]}, "Did you mean 'grid'"),
        ({"analyses": [{"detector": "os.system"}]}, "unknown detector"),
        ({"scoring": {"tolerance": 5}}, "Did you mean 'tolerance_ms'"),
        ({"sweep": {"sources.grid.noise_mv": 0.1}}, "a list of different values"),
        ({"sweep": {"sources.gird.noise_mv": [0.1]}}, "Did you mean 'grid'"),
        ({"sweep": {"sources.grid.noise_mv": [0.1, -1]}}, "noise_mv.*got -1"),
        ({"sweep": {"seed": list(range(9999)), "anatomy.edge_mm": list(range(9999))}}, "99,980,001 cases"),
    ],
)
def test_a_mistake_is_named_before_any_work(changes, message):
    with pytest.raises(afframe.AfframeError, match=message):
        plan(study(**changes))


def test_a_sweep_multiplies_only_the_entries_that_it_names():
    sweep = {
        "arrhythmias": {"corner": {"fibrosis": [0, 0.2]}},
        "sources.noise_mv": [0.01, 0.1],
        "analyses.mine.barycenter.blanking_ms": [50, 60],
    }
    swept = plan(study(2, "barycenter", sweep=sweep, repeats=2))
    assert [case.label for case in swept.cases][1:4] == [
        "left-edge,repeat=2",
        "corner,fibrosis=0,repeat=1",
        "corner,fibrosis=0,repeat=2",
    ]
    assert [case.arrhythmia.fibrosis for case in swept.cases] == [0, 0, 0, 0, 0.2, 0.2]
    assert [planned.source.noise_mv for planned in swept.sources] == [0.01, 0.1]
    assert [planned.recipe.detector.blanking_ms for planned in swept.analyses] == [50, 60]
    seeds = [case.seed for case in swept.cases]
    assert (len(set(seeds)), seeds[2:4], seeds[0]) == (4, seeds[4:], plan(study()).cases[0].seed)


def test_a_component_itself_can_be_swept_and_the_filled_study_still_plans():
    swept = plan(study(sweep={"cell.use": ["courtemanche", "mitchell-schaeffer"]}))
    assert [case.cell.name for case in plan(swept.table).cases] == ["courtemanche", "mitchell-schaeffer"]


def test_overrides_and_a_case_of_its_own_anatomy():
    table = study(arrhythmias=["paced", {"use": "paced", "anatomy": {"width_mm": 30}}])
    first, second = plan(table, **{"anatomy.edge_mm": 1.1, "arrhythmias.paced-2.cycle_ms": 400, "duration_s": 2}).cases
    assert (first.anatomy.width_mm, second.anatomy.width_mm, second.anatomy.edge_mm) == (16, 30, 1.1)
    assert (second.arrhythmia.cycle_ms, second.duration_ms) == (400, 2000)
