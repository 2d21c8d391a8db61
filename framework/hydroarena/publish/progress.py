"""The progress bar and the notes, on stderr."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console, ConsoleOptions, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.segment import Segment

from hydroarena.errors import printable
from hydroarena.evaluation.outcome import Outcome
from hydroarena.study.execution.schedule import JobDone

_MOST_NOTES = 12
_LONG_UPLOAD = 20  # tasks


class PlainConsole(Console):
    """A console that obeys neither markup nor control codes: names come from users' files."""

    def __init__(self, stderr: bool = False) -> None:
        super().__init__(stderr=stderr, markup=False, highlight=False, emoji=False)

    def render(
        self, renderable: RenderableType, options: ConsoleOptions | None = None
    ) -> Iterable[Segment]:
        for segment in super().render(renderable, options):
            yield segment if segment.control else Segment(printable(segment.text), segment.style)


class Commentary:
    def __init__(self) -> None:
        self._console = PlainConsole(stderr=True)

    def note(self, message: str) -> None:
        self._console.print(message, soft_wrap=True)

    def notes(self, messages: list[str]) -> None:
        messages = list(dict.fromkeys(messages))
        for message in messages[:_MOST_NOTES]:
            self.note(message)
        if len(messages) > _MOST_NOTES:
            self.note(f"... and {len(messages) - _MOST_NOTES} more such lines.")

    @contextmanager
    def jobs(self, total: int) -> Iterator[JobDone]:
        reused = 0

        def done(outcome: Outcome, cached: bool) -> None:
            nonlocal reused
            reused += cached
            advance(f"finished {outcome.name}", cached)

        with self._progress(total, "jobs done") as advance:
            yield done
        self.note(f"Computed {total - reused} and reused {reused} of {total} jobs.")

    @contextmanager
    def uploads(self, total: int) -> Iterator[Callable[[], None]]:
        what = "remaining tasks logged to MLflow"
        with self._progress(total, what) as advance:
            yield lambda: advance(what, total < _LONG_UPLOAD)

    @contextmanager
    def _progress(self, total: int, what: str) -> Iterator[Callable[[str, bool], None]]:
        """Show progress: a bar in a terminal, or in a log a line for each slow tenth."""
        live = self._console.is_terminal or self._console.is_jupyter
        columns = (BarColumn(30), MofNCompleteColumn(), TimeElapsedColumn())
        label = TextColumn("{task.description}", markup=False)
        bar = Progress(*columns, label, console=self._console, transient=True, refresh_per_second=4)
        line = bar.add_task("", total=total)
        finished = 0

        def advance(description: str, quick: bool) -> None:
            nonlocal finished
            finished += 1
            bar.update(line, advance=1, description=description)
            if not live and not quick and 10 * finished // total > 10 * (finished - 1) // total:
                self.note(f"{finished} of {total} {what}")

        with bar if live and total else nullcontext():
            yield advance
