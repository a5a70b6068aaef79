"""Running a study to its end, from wherever it last stopped."""

import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from slugswarm.studies.sweep.cluster import cluster_pool
from slugswarm.studies.sweep.crew import Job, local_pool, usable_cores
from slugswarm.studies.sweep.earlier import recognise
from slugswarm.studies.sweep.files import release, source_digest
from slugswarm.studies.sweep.origin import Origin
from slugswarm.studies.sweep.outputs import write_error_models, write_runs
from slugswarm.studies.sweep.report import write_report
from slugswarm.studies.sweep.rerun import changed_settings
from slugswarm.studies.sweep.store import ERROR, Row, Store, heading_in, open_store
from slugswarm.studies.sweep.study import Study, read_study
from slugswarm.studies.sweep.summary import summarise
from slugswarm.studies.sweep.validation import Inputs, validate
from slugswarm.support.errors import InputError
from slugswarm.support.paths import expanded

MAX_WORKERS = 1024
_HEARTBEAT_SECONDS = 1.0
# While a study runs, rewriting runs.csv takes no more than this share of the time.
_CSV_SHARE = 0.005

#: Told the runs finished, the runs in all, and the workers, after each run and each idle second.
Progress = Callable[[int, int, int], None]


class Pool(Protocol):
    """Somewhere to run jobs. Its futures have `add_done_callback`."""

    def workers(self) -> int: ...

    def submit(self, job: Job) -> Any: ...

    def row_of(self, future: Any) -> Row: ...


@dataclass(frozen=True)
class StudyResult:
    """How far a study got. The runs themselves are in its folder's runs.csv."""

    runs: int  # that the study asks for
    finished: int  # fewer than `runs` after Ctrl-C
    resumed: int  # found finished at the start
    stale: int  # of those, flown before slugswarm's own source was edited
    outcomes: dict[str, int]
    flying_seconds: float  # wall clock, from starting the workers to stopping them
    release: str = ""  # of the slugswarm that flew the rows
    notes: tuple[str, ...] = ()  # if that is not this one: what it means, and how to go on


def run_study(
    study: Study | str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_errors: bool = False,
    report: bool = True,
    progress: Progress = lambda finished, runs, workers: None,
) -> StudyResult:
    """Fly the runs that `out` lacks, and write its files. Ctrl-C ends it early, in good order.

    `study` is a file's path, or what `make_study` returns. `workers` is by default one a core, and
    `scheduler` is the address of a Dask cluster to use instead. `report=False` leaves out the page
    and its figures, which take 2 to 3 s to draw.
    """
    opened_pool = _pool(workers, scheduler)
    study, folder = study if isinstance(study, Study) else read_study(study), expanded(out)
    source = source_digest()
    if (kept := heading_in(folder)) and not kept[1].is_today:
        doubts = recognise(study, folder, *kept)
        with open_store(folder, kept[0], source) as store:
            if retry_errors and ERROR in store.outcomes():
                raise InputError(
                    f"{folder} was flown by another slugswarm ({store.origin.release}), so only "
                    "that one can retry its errors; or choose a new --out"
                )
            write_runs(folder, study, store)
            return _conclude(folder, study, store, report, len(store), 0.0, doubts)
    inputs = validate(study)
    with open_store(folder, inputs.identity, source, Origin.today(study.points)) as store:
        if retry_errors:
            store.forget_errors()
        resumed, began = len(store), time.perf_counter()
        try:
            if resumed < study.total:
                with opened_pool as pool:
                    jobs = _jobs_left(study, inputs, store, source)
                    _record(_fly_all(pool, jobs), pool, study, store, folder, progress)
        except KeyboardInterrupt:
            pass
        finally:
            flying_seconds = time.perf_counter() - began
            write_runs(folder, study, store)
        return _conclude(folder, study, store, report, resumed, flying_seconds)


def _conclude(
    folder: Path,
    study: Study,
    store: Store,
    report: bool,
    resumed: int,
    flying_seconds: float,
    doubts: Sequence[str] = (),
) -> StudyResult:
    summaries = summarise(study, store)
    write_error_models(folder, summaries)
    if report:
        write_report(folder, study, store, summaries, doubts)
    counts = (study.total, len(store), resumed, store.stale(), store.outcomes())
    notes = (*store.origin.notes(len(store), study.total), *doubts)
    return StudyResult(*counts, flying_seconds, store.origin.release, notes)


def _pool(workers: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    if scheduler is not None:
        if workers is not None:
            raise InputError("give --workers or --scheduler, not both")
        if not scheduler.strip():
            raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
        return cluster_pool(scheduler)
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers must be between 1 and {MAX_WORKERS}, not {workers}")
    return local_pool(workers or usable_cores())


def _jobs_left(
    study: Study, inputs: Inputs, store: Store, source: str
) -> Iterator[tuple[int, Job]]:
    """Go seed by seed, so that the time left is fair and a part of a study has every point."""
    changed = [changed_settings(point.settings) for point in study.points]
    ours = {"release": release(), "source": source}
    for place, seed in enumerate(study.seeds):
        for point, files in enumerate(inputs.files):
            if (run := point * len(study.seeds) + place) not in store:
                settings = changed[point] | {"seed": seed}
                yield run, {"settings": settings, "files": files} | ours


def _fly_all(pool: Pool, jobs: Iterator[tuple[int, Job]]) -> Iterator[tuple[int, Row] | None]:
    """Yield runs as they finish, and None for each idle second."""
    flying: dict[Any, int] = {}
    landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    yield None
    while True:
        # Enough in hand that no worker waits for us, and so few that memory stays flat.
        while len(flying) < 4 * max(pool.workers(), 1) and (following := next(jobs, None)):
            future = pool.submit(following[1])
            flying[future] = following[0]
            future.add_done_callback(landed.put)
        if not flying:
            return
        try:
            future = landed.get(timeout=_HEARTBEAT_SECONDS)
        except queue.Empty:
            yield None
        else:
            yield flying.pop(future), pool.row_of(future)


def _record(
    arrivals: Iterator[tuple[int, Row] | None],
    pool: Pool,
    study: Study,
    store: Store,
    folder: Path,
    progress: Progress,
) -> None:
    finished = len(store)
    in_csv, csv_due = 0, time.monotonic() + _HEARTBEAT_SECONDS
    for arrival in arrivals:
        if arrival:
            store.add(*arrival)
            finished += 1
        progress(finished, study.total, pool.workers())
        if finished > in_csv and time.monotonic() > csv_due:
            began = time.thread_time()
            write_runs(folder, study, store)
            pause = max((time.thread_time() - began) / _CSV_SHARE, _HEARTBEAT_SECONDS)
            in_csv, csv_due = finished, time.monotonic() + pause
