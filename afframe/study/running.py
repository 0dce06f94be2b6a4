"""Carries out a plan."""

import hashlib
import warnings
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel

from afframe.model import AfframeError, AfframeWarning, Site
from afframe.plugin import Registry, located
from afframe.study import execution
from afframe.study.case import CaseResult, Task
from afframe.study.folder import OutputFolder
from afframe.study.outcome import Outcome
from afframe.study.plan import Plan
from afframe.study.simulating import Progress, anatomy_of
from afframe.study.writing import StudyWriter

MANY_BAD_SHARE = 0.25


def carry_out(
    plan: Plan,
    registry: Registry,
    folder: OutputFolder,
    progress: Progress,
    *,
    jobs: int = 1,
    client: Any = None,
    lean: bool = False,
) -> Outcome:
    writer = StudyWriter(folder, plan, lean)
    _check_sites(plan, progress)
    tasks = [Task(case, plan.sources, plan.analyses, with_files=lean) for case in plan.cases]
    if client is not None:
        results = execution.on_cluster(tasks, registry.loose_files, client)
    elif jobs > 1 and len(tasks) > 1:
        results = execution.in_processes(tasks, registry.loose_files, jobs)
    else:
        results = execution.in_process(tasks, progress)
    warned: set[str] = set()
    used: set[str] = set()
    for done, (place, result) in enumerate(results, 1):
        writer.add(plan.cases[place], result)
        used.update(label for recorded in result.recorded.values() for label in recorded.analyses)
        for text in _warnings(plan.cases[place].label, result):
            if text not in warned:
                warned.add(text)
                warnings.warn(text, AfframeWarning, stacklevel=3)
        if len(tasks) > 1:
            progress(f"All {len(tasks)} cases", done / len(tasks))
    if not writer.index:
        case, *_, message = writer.rows["failures"][0]
        raise AfframeError(f"case {case!r}: {message}" + (" Every other case failed too." if len(tasks) > 1 else ""))
    for label in (analysis.label for analysis in plan.analyses if analysis.label not in used and plan.sources):
        warnings.warn(f"The analysis {label!r} suits none of the recordings.", AfframeWarning, stacklevel=3)
    writer.finish({path.name: hashlib.sha256(text).hexdigest() for path, text in registry.loose_files.items()})
    return Outcome(folder.path)


def _warnings(case: str, result: CaseResult) -> Iterator[str]:
    yield from result.warnings
    if result.simulated is not None and result.anatomy is not None:
        yield from (*result.anatomy.notes, *result.simulated.cost["warnings"])
        yield from (f"Case {case!r}: {text}" for text in result.simulated.truth.warnings)
        for source, recorded in result.recorded.items():
            bad, mapping = (
                recorded.recording.bad,
                len(recorded.recording.channels) - len(recorded.recording.of_kind("ecg")),
            )
            if len(bad) > MANY_BAD_SHARE * mapping:
                yield f"{source!r}: {len(bad)} of {mapping} channels are not scored, since {next(iter(bad.values()))}."
        for source, analysis, message in result.failures:
            yield f"{' / '.join(filter(None, (case, source, analysis)))} failed: {message}"
    else:
        yield f"Case {case!r} failed: {result.failures[0][2]}"


def _check_sites(plan: Plan, progress: Progress) -> None:
    """A mistyped site must not wait until its case comes up. One anatomy of each kind speaks for its variants."""
    kinds = {(type(case.anatomy), str(getattr(case.anatomy, "path", ""))): case.anatomy for case in plan.cases[::-1]}
    for (kind, path), builder in kinds.items():
        cases = [c for c in plan.cases if type(c.anatomy) is kind and str(getattr(c.anatomy, "path", "")) == path]
        users: list[tuple[str, BaseModel]] = [(f"[[arrhythmias]] {case.label!r}", case.arrhythmia) for case in cases]
        if len(kinds) == 1:
            users += [(f"[[sources]] {planned.label!r}", planned.source) for planned in plan.sources]
        for entry, component in users:
            for site in _named_sites(component):
                anatomy = anatomy_of(builder, progress)
                with located(f"{plan.origin}: {entry}"):
                    anatomy.locate(site)


def _named_sites(model: BaseModel) -> Iterator[str]:
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        is_site = all(option in get_args(field.annotation) for option in get_args(Site))
        if is_site and isinstance(value, str) and value != field.default:
            yield value
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, BaseModel):
                yield from _named_sites(item)
