"""Hands each job to a worker once its parents are done, then has each task scored."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from typing import Any

from hydroarena.errors import InputError, explain
from hydroarena.evaluation.contest.job import Job, run_job
from hydroarena.evaluation.contestant import Contestant, Hybrid, Single
from hydroarena.evaluation.judging.scoring import Scoreboard, score
from hydroarena.evaluation.outcome import Outcome
from hydroarena.study.execution.pool import Workers
from hydroarena.study.execution.worker_process import Failure, pack
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.planning.plan import Plan, TaskPlan
from hydroarena.study.storage.folder import Folder
from hydroarena.study.storage.stored import pack_task

JobDone = Callable[[Outcome, bool], None]
"""Told of each finished job, and whether it came from the folder."""
TaskDone = Callable[[dict[str, str]], None]
"""Told the manifest's line of each task that was scored anew."""


@dataclass(eq=False)
class _Open:
    """A task in progress."""

    position: int
    plan: TaskPlan
    waiting: list[Contestant]
    keys: dict[str, str] = field(default_factory=dict)
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    scoring_key: str = ""


class Schedule:
    """Opens a task only when the workers would otherwise idle, so that memory stays flat."""

    def __init__(
        self, plan: Plan, folder: Folder, workers: Workers, done: JobDone, scored: TaskDone
    ) -> None:
        self._scored = scored
        self._plan, self._folder, self._workers, self._done = plan, folder, workers, done
        self._ready: deque[tuple[_Open, Contestant | None]] = deque()  # None asks for the scoring
        self._running: dict[Future[Any], tuple[_Open, Contestant | None]] = {}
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
                    self._release(_Open(*following, _in_starting_order(following[1].contestants)))
                else:
                    break
            # With a limit, because on Windows Ctrl-C does not interrupt an endless wait.
            for future in wait(self._running, 1, FIRST_COMPLETED).done:
                self._finish(*self._running.pop(future), self._workers.answer(future))
        return [self._finished[position] for position in sorted(self._finished)]

    def _release(self, task: _Open) -> None:
        for contestant in [e for e in task.waiting if all(p in task.outcomes for p in e.parents)]:
            task.waiting.remove(contestant)
            # Hybrids jump the queue, so that the ensemble does not wait for them at the end.
            (self._ready.appendleft if contestant.parents else self._ready.append)(
                (task, contestant)
            )
        if len(task.outcomes) == len(task.plan.contestants):
            self._ready.appendleft((task, None))

    def _start(self, task: _Open, contestant: Contestant | None) -> None:
        bare = replace(task.plan.task)  # without the arrays that it has cached
        if contestant is None:
            plan = self._plan
            scoring = task.plan.scoring(task.outcomes, plan.settings.rank_by, plan.rules)
            task.scoring_key = plan.scoring_key(task.plan, scoring, task.keys)
            if board := self._folder.scored(task.scoring_key):
                return self._close(task, board)
            work = pack(score, scoring)
        else:
            parents = [task.outcomes[name] for name in contestant.parents]
            lineage = sorted((task.keys[p.name], p.status) for p in parents if p.validated)
            key = task.keys[contestant.name] = self._plan.key(task.plan, contestant, lineage)
            if outcome := self._folder.cached(key):
                return self._accept(task, outcome, cached=True)
            try:
                work = pack(run_job, Job(bare, contestant, self._plan.rules, tuple(parents)))
            except Exception as error:
                cause = f"It cannot be sent to a worker. {explain(error)}"
                return self._finish(task, contestant, Failure("failed", cause))
        timed = isinstance(contestant, Single)
        self._running[self._workers.submit(work, timed)] = task, contestant

    def _finish(self, task: _Open, contestant: Contestant | None, answer: Any) -> None:
        if contestant is None:
            if isinstance(answer, Failure):
                raise InputError(
                    f"{task.plan.task.series} could not be scored. {answer.message} "
                    "Check any metric that a plugin adds."
                )
            self._close(task, answer)
            return self._scored(self._finished[task.position])
        if isinstance(answer, Failure):
            answer = Outcome(contestant.id, answer.status, answer.message)
        self._folder.store_job(task.keys[contestant.name], answer)
        self._accept(task, answer, cached=False)

    def _accept(self, task: _Open, outcome: Outcome, cached: bool) -> None:
        task.outcomes[outcome.name] = outcome
        self._done(outcome, cached)
        self._release(task)

    def _close(self, task: _Open, board: Scoreboard) -> None:
        plan = task.plan
        key = digest(plan.task.series, sorted(task.keys.items()), board.leaderboard)
        self._folder.store_task(key, pack_task(plan, task.keys, board))
        self._finished[task.position] = {
            "series": plan.task.series,
            "target": plan.task.target,
            "data_hash": plan.data_hash,
            "key": key,
            "scoring": task.scoring_key,
        }


def _in_starting_order(contestants: list[Contestant]) -> list[Contestant]:
    """The first models of hybrids start first, and the quick baselines fill the gaps at the end."""
    firsts = {contestant.parents[0] for contestant in contestants if isinstance(contestant, Hybrid)}
    return sorted(
        contestants, key=lambda contestant: (contestant.name not in firsts, contestant.baseline)
    )
