"""Hands each job to a worker once its parents are done, then has each task scored."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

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
from hydroarena.study.storage.task_file import pack_task

JobDone = Callable[[Outcome, bool], None]
"""A callback for each finished job. Its flag says whether the outcome came from the cache."""
TaskDone = Callable[[dict[str, str]], None]
"""A callback for each newly scored task, which gets the task's entry in the manifest."""


class _Entry(NamedTuple):
    contestant: Contestant
    repeat: int
    """The number of the seed: 0 for the study's own, and 1, 2 .. for those that `--seeds` adds."""


@dataclass(eq=False)
class _Open:
    """The state of a task whose jobs are still running."""

    position: int
    plan: TaskPlan
    waiting: list[_Entry]
    keys: list[dict[str, str]]
    outcomes: list[dict[str, Outcome]]
    """The finished outcomes. This and `keys` have a dict for each seed, by the model's name."""
    scoring_key: str = ""

    @classmethod
    def of(cls, position: int, plan: TaskPlan, seeds: int) -> "_Open":
        order = _in_starting_order(plan.contestants)
        waiting = [_Entry(contestant, repeat) for repeat in range(seeds) for contestant in order]
        return cls(position, plan, waiting, [{} for _ in range(seeds)], [{} for _ in range(seeds)])

    def is_ready(self, entry: _Entry) -> bool:
        """Say whether a job can start, because its parents have finished.

        A repeat under another seed also waits for the first run, which shows if it is random.
        """
        if entry.repeat and entry.contestant.name not in self.outcomes[0]:
            return False
        return all(parent in self.outcomes[entry.repeat] for parent in entry.contestant.parents)

    def repeats_itself(self, entry: _Entry) -> bool:
        """Say whether a repeat under another seed would only reproduce the first seed's outcome."""
        contestant, repeat = entry
        if not repeat or self.outcomes[0][contestant.name].random:
            return False
        return all(self.keys[repeat][p] == self.keys[0][p] for p in contestant.parents)


class Schedule:
    """Runs a plan's jobs. It opens a task only when workers would idle, so memory stays flat."""

    def __init__(
        self, plan: Plan, folder: Folder, workers: Workers, done: JobDone, scored: TaskDone
    ) -> None:
        self._scored = scored
        self._plan, self._folder, self._workers, self._done = plan, folder, workers, done
        self._ready: deque[tuple[_Open, _Entry | None]] = deque()  # None asks for the scoring
        self._running: dict[Future[Any], tuple[_Open, _Entry | None]] = {}
        self._finished: dict[int, dict[str, str]] = {}

    def run(self) -> list[dict[str, str]]:
        """Run and score every task, and return each one's entry for the manifest."""
        unopened = enumerate(self._plan)
        while len(self._finished) < len(self._plan):
            room = 2 * self._workers.capacity
            while len(self._running) < room:
                if self._ready:
                    self._start(*self._ready.popleft())
                elif following := next(unopened, None):
                    self._release(_Open.of(*following, self._plan.settings.seeds))
                else:
                    break
            # With a limit, because on Windows Ctrl-C does not interrupt an endless wait.
            for future in wait(self._running, 1, FIRST_COMPLETED).done:
                self._finish(*self._running.pop(future), self._workers.answer(future))
        return [self._finished[position] for position in sorted(self._finished)]

    def _release(self, task: _Open) -> None:
        for entry in list(filter(task.is_ready, task.waiting)):
            task.waiting.remove(entry)
            # Hybrids jump the queue, so that the ensemble does not wait for them at the end.
            put = self._ready.appendleft if entry.contestant.parents else self._ready.append
            put((task, entry))
        if all(len(outcomes) == len(task.plan.contestants) for outcomes in task.outcomes):
            self._ready.appendleft((task, None))

    def _start(self, task: _Open, entry: _Entry | None) -> None:
        if entry is None:
            return self._start_scoring(task)
        contestant, repeat = entry
        name, keys = contestant.name, task.keys[repeat]
        if task.repeats_itself(entry):
            keys[name] = task.keys[0][name]
            return self._accept(task, entry, task.outcomes[0][name], cached=True)
        parents = [task.outcomes[repeat][parent] for parent in contestant.parents]
        lineage = sorted((keys[p.name], p.status) for p in parents if p.validated)
        keys[name] = self._plan.key(task.plan, contestant, lineage, repeat)
        if outcome := self._folder.cached(keys[name]):
            return self._accept(task, entry, outcome, cached=True)
        bare = replace(task.plan.task)  # without the arrays that it has cached
        try:
            work = pack(run_job, Job(bare, contestant, self._plan.rules_of(repeat), tuple(parents)))
        except Exception as error:
            cause = f"It cannot be sent to a worker. {explain(error)}"
            return self._finish(task, entry, Failure("failed", cause))
        self._running[self._workers.submit(work, isinstance(contestant, Single))] = task, entry

    def _start_scoring(self, task: _Open) -> None:
        plan, (first, *others) = self._plan, task.outcomes
        scoring = replace(
            task.plan.scoring(first, plan.settings.rank_by, plan.rules),
            repeats=list(map(task.plan.for_scoring, others)),
            regimes=plan.settings.regimes,
        )
        task.scoring_key = plan.scoring_key(task.plan, scoring, task.keys[0])
        if board := self._folder.scored(task.scoring_key):
            return self._close(task, board)
        self._running[self._workers.submit(pack(score, scoring), False)] = task, None

    def _finish(self, task: _Open, entry: _Entry | None, answer: Any) -> None:
        if entry is None:
            if isinstance(answer, Failure):
                raise InputError(
                    f"{task.plan.task.series} could not be scored. {answer.message} "
                    "Check any metric that a plugin adds."
                )
            self._close(task, answer)
            return self._scored(self._finished[task.position])
        if isinstance(answer, Failure):
            answer = Outcome(entry.contestant.id, answer.status, answer.message)
        self._folder.store_job(task.keys[entry.repeat][entry.contestant.name], answer)
        self._accept(task, entry, answer, cached=False)

    def _accept(self, task: _Open, entry: _Entry, outcome: Outcome, cached: bool) -> None:
        task.outcomes[entry.repeat][outcome.name] = outcome
        self._done(outcome, cached)
        self._release(task)

    def _close(self, task: _Open, board: Scoreboard) -> None:
        plan, keys = task.plan, task.keys[0]
        key = digest(plan.task.series, sorted(keys.items()), board.leaderboard, board.regimes)
        self._folder.store_task(key, pack_task(plan, keys, board))
        self._finished[task.position] = {
            "series": plan.task.series,
            "target": plan.task.target,
            "data_hash": plan.data_hash,
            "key": key,
            "scoring": task.scoring_key,
        }


def _in_starting_order(contestants: list[Contestant]) -> list[Contestant]:
    """Order the jobs: hybrids' first models first, and the quick baselines last to fill gaps."""
    firsts = {contestant.parents[0] for contestant in contestants if isinstance(contestant, Hybrid)}
    return sorted(
        contestants, key=lambda contestant: (contestant.name not in firsts, contestant.baseline)
    )
