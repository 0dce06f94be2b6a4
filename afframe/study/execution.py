"""Runs the cases in this process, in several, or on a Dask cluster. Results come as they are ready."""

import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

import cloudpickle
import loky

from afframe.model import AfframeError, AfframeWarning
from afframe.plugin.registry import run_loose
from afframe.study.case import CaseResult, Task
from afframe.study.simulating import Progress

Results = Iterator[tuple[int, CaseResult]]
CONNECTION_TIMEOUT_S = 15
THREAD_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# A worker gives all its threads to one case at a time.
_worker_lock = threading.Lock()


def in_process(tasks: Sequence[Task], progress: Progress) -> Results:
    for place, task in enumerate(tasks):
        yield place, _guarded(task, progress)


def in_processes(tasks: Sequence[Task], loose_files: Mapping[Path, bytes], jobs: int) -> Results:
    """Each job has a pool of its own, so a process that dies takes no other case with it."""
    jobs = min(jobs, len(tasks))
    threads = max(1, loky.cpu_count() // jobs)
    environment = dict.fromkeys(THREAD_VARIABLES, str(threads))
    waiting, idle = list(enumerate(tasks))[::-1], list[Any]()
    running: dict[Future[CaseResult], tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                place, task = waiting.pop()
                pool = idle.pop() if idle else loky.ProcessPoolExecutor(1, env=environment)
                running[pool.submit(_work, dict(loose_files), cloudpickle.dumps(task), threads)] = place, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, pool = running.pop(future)
                if future.exception() is None:
                    idle.append(pool)
                    yield place, future.result()
                else:
                    pool.shutdown(kill_workers=True)
                    yield place, _lost(future.exception())
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(kill_workers=bool(running))


def on_cluster(tasks: Sequence[Task], loose_files: Mapping[Path, bytes], client: Any) -> Results:
    """`client` is a Dask client or a scheduler's address. Dask runs a lost worker's case again."""
    try:
        import distributed
    except ImportError as error:
        raise AfframeError('a scheduler needs Dask: pip install "afframe[cluster]".') from error
    if isinstance(client, str):
        try:
            connection = distributed.Client(client, timeout=CONNECTION_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise AfframeError(f"no Dask scheduler answers at {client}: {error}") from error
        with connection:
            yield from on_cluster(tasks, loose_files, connection)
        return
    places = {
        client.submit(_work_on_cluster, dict(loose_files), cloudpickle.dumps(task), pure=False): place
        for place, task in enumerate(tasks)
    }
    try:
        for future in distributed.as_completed(list(places), loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = _lost(error)
            yield places.pop(future), result
            future.release()
    finally:
        client.cancel(list(places))


def _work_on_cluster(loose_files: Mapping[Path, bytes], task: bytes) -> CaseResult:
    import distributed

    return _work(loose_files, task, distributed.get_worker().state.nthreads)


def _work(loose_files: Mapping[Path, bytes], task: bytes, threads: int) -> CaseResult:
    """The task comes as bytes because its classes exist only once the loose plugins have run."""
    import numba

    with _worker_lock, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AfframeWarning)
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        for path, text in loose_files.items():
            run_loose(path, text)
        result = _guarded(cloudpickle.loads(task), lambda *_: None)
    result.warnings += [str(warning.message) for warning in caught if warning.category is AfframeWarning]
    return result


def _guarded(task: Task, progress: Progress) -> CaseResult:
    try:
        return task.run(progress)
    except MemoryError as error:
        return _lost(error)


def _lost(error: BaseException | None) -> CaseResult:
    return CaseResult(failures=[("", "", f"the case was lost: {type(error).__name__}: {error}")])
