"""Hands each job to a worker once its parents are done, then has each task scored."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from typing import Any

from hydroarena.errors import InputError, explain
from hydroarena.evaluation.entry import Entry
from hydroarena.evaluation.job import Job, run_job
from hydroarena.evaluation.record import Record
from hydroarena.evaluation.scoring import Scoreboard, score
from hydroarena.study.fingerprint import digest
from hydroarena.study.folder import Folder
from hydroarena.study.plan import Plan, TaskPlan, data_hash
from hydroarena.study.stored import pack_task
from hydroarena.study.worker import Failure, pack
from hydroarena.study.workers import Workers

JobDone = Callable[[Record, bool], None]
"""Told of each finished job, and whether it came from the folder."""


@dataclass(eq=False)
class _Open:
    """A task in progress."""

    position: int
    plan: TaskPlan
    waiting: list[Entry]
    keys: dict[str, str] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)


class Schedule:
    """Opens a task only when the workers would otherwise idle, so that memory stays flat."""

    def __init__(self, plan: Plan, folder: Folder, workers: Workers, done: JobDone) -> None:
        self._plan, self._folder, self._workers, self._done = plan, folder, workers, done
        self._ready: deque[tuple[_Open, Entry | None]] = deque()  # None asks for the scoring
        self._running: dict[Future[Any], tuple[_Open, Entry | None]] = {}
        self._finished: dict[int, dict[str, str]] = {}

    def run(self) -> list[dict[str, str]]:
        """Run everything. Returns the manifest's line for each task."""
        unopened = enumerate(self._plan)
        while len(self._finished) < len(self._plan):
            room = 2 * self._workers.capacity
            while len(self._running) < room:
                if self._ready:
                    self._start(*self._ready.popleft())
                elif following := next(unopened, None):
                    self._release(_Open(*following, _in_starting_order(following[1].entries)))
                else:
                    break
            # With a limit, because on Windows Ctrl-C does not interrupt an endless wait.
            for future in wait(self._running, 1, FIRST_COMPLETED).done:
                self._finish(*self._running.pop(future), self._workers.outcome(future))
        return [self._finished[position] for position in sorted(self._finished)]

    def _release(self, task: _Open) -> None:
        for entry in [e for e in task.waiting if all(p in task.records for p in e.parents)]:
            task.waiting.remove(entry)
            # Hybrids jump the queue, so that the ensemble does not wait for them at the end.
            (self._ready.appendleft if entry.parents else self._ready.append)((task, entry))
        if len(task.records) == len(task.plan.entries):
            self._ready.appendleft((task, None))

    def _start(self, task: _Open, entry: Entry | None) -> None:
        bare = replace(task.plan.task)  # without the arrays that it has cached
        if entry is None:
            work = pack(score, task.plan.scoring(task.records, self._plan.settings))
        else:
            parents = [task.records[name] for name in entry.parents]
            lineage = sorted((task.keys[p.model], p.status) for p in parents if p.validated)
            key = task.keys[entry.name] = self._plan.key(task.plan, entry, lineage)
            if record := self._folder.cached(key):
                return self._accept(task, record, cached=True)
            try:
                work = pack(run_job, Job(bare, entry, self._plan.rules, tuple(parents)))
            except Exception as error:
                cause = f"It cannot be sent to a worker. {explain(error)}"
                return self._finish(task, entry, Failure("failed", cause))
        timed = entry is not None and entry.model is not None
        self._running[self._workers.submit(work, timed)] = task, entry

    def _finish(self, task: _Open, entry: Entry | None, outcome: Any) -> None:
        if entry is None:
            if isinstance(outcome, Failure):
                raise InputError(
                    f"{task.plan.task.series} could not be scored. {outcome.message} "
                    "Check any metric that a plugin adds."
                )
            return self._close(task, outcome)
        if isinstance(outcome, Failure):
            outcome = Record(entry.name, outcome.status, outcome.message)
        self._folder.store_job(task.keys[entry.name], outcome)
        self._accept(task, outcome, cached=False)

    def _accept(self, task: _Open, record: Record, cached: bool) -> None:
        task.records[record.model] = record
        self._done(record, cached)
        self._release(task)

    def _close(self, task: _Open, board: Scoreboard) -> None:
        plan = task.plan
        key = digest(plan.task.series, sorted(task.keys.items()), board.leaderboard)
        self._folder.store_task(key, pack_task(plan, task.keys, board))
        self._finished[task.position] = {
            "series": plan.task.series,
            "target": plan.task.target,
            "data_hash": data_hash(plan.task.history.target, plan.task.history.inputs),
            "key": key,
        }


def _in_starting_order(entries: list[Entry]) -> list[Entry]:
    """The first models of hybrids start first, and the quick baselines fill the gaps at the end."""
    firsts = {entry.parents[0] for entry in entries if entry.model and entry.parents}
    return sorted(entries, key=lambda entry: (entry.name not in firsts, entry.baseline))
