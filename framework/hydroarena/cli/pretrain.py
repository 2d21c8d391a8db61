"""The command `hydroarena pretrain`, which trains a model's weights on many basins."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from hydroarena.cli.data_options import READING
from hydroarena.cli.options import PLUGIN, accepts, emit, note, registry_with
from hydroarena.cli.study_options import STUDY
from hydroarena.errors import InputError, unknown

_COLUMNS = {name: STUDY[name] for name in ("target", "inputs")}
_SAY_EVERY = 30  # seconds


@accepts(_COLUMNS, READING, PLUGIN)
def pretrain(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Data files or folders of many basins.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file of weights to write.")],
    model: Annotated[str, typer.Option(metavar="NAME", help="The model to train.")] = "lstm",
    steps: Annotated[
        int, typer.Option(min=1, metavar="N", help="Training steps for each member.")
    ] = 5000,
    members: Annotated[
        int, typer.Option(min=1, metavar="N", help="Networks to train and average.")
    ] = 1,
    hold_out: Annotated[
        float,
        typer.Option(min=0, max=1, metavar="SHARE", help="The share of basins kept for scoring."),
    ] = 0.1,
    hold_out_time: Annotated[
        float,
        typer.Option(
            min=0, max=1, metavar="SHARE", help="The share of the latest values kept for scoring."
        ),
    ] = 0.2,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="The random seed.")] = 0,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What reports call the data.")
    ] = None,
    **options: Any,
) -> None:
    """Train a model's weights on your own basins.

    It prints, as CSV, the NSE of each held-out basin in the latest years, which no basin is trained
    on. --hold-out 0 trains on everything. After an interruption, the same command resumes. Give
    --end, so that later studies of these basins have dates left to judge it on.

    \b
    For example:
      hydroarena pretrain basins/ --target flow --inputs precip,pet,tmean --end 2005 --out ours.npz
    """
    from hydroarena.data.csv_export import to_csv
    from hydroarena.data.load import load
    from hydroarena.publish.progress import Commentary
    from hydroarena.sdk.pretraining import Pretrainable
    from hydroarena.study.pretraining import corpus_of, held_out_scores, train
    from hydroarena.study.settings import Settings

    settings = Settings.of(options)
    registry = registry_with(settings.plugin)
    trainable = {n: m for n, m in registry.models.items() if issubclass(m, Pretrainable)}
    if model not in trainable:
        raise unknown("pretrainable model", model, trainable)
    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file for the weights.")
    kind = trainable[model]
    kind.prepare_pretraining()
    stations = load(files, settings, registry.readers)
    if out.resolve() in {
        Path(source).resolve() for source in {*files, *(s.source for s in stations)}
    }:
        raise InputError(f"--out {out} is one of the data files. Name a file for the weights.")
    corpus = corpus_of(stations, kind, settings, hold_out, hold_out_time)
    del stations
    Commentary().notes([f"Left out {reason}" for reason in corpus.left_out])
    note(
        f"Stations: {len(corpus.training):,} to train on, {len(corpus.held_out):,} held out, "
        f"{len(corpus.left_out):,} left out."
    )
    if corpus.unseen_from is not None:
        note(f"The dates from {corpus.unseen_from:%Y-%m-%d} on are held out of every station.")
    name = name or ", ".join(Path(file).name for file in files[:3]) + (", .." if files[3:] else "")
    try:
        train(kind, corpus.training, out, name, steps, members, seed, _Progress(steps * members))
    except KeyboardInterrupt:
        note("Interrupted. Run the same command to resume.")
        raise typer.Exit(130) from None
    note(f'Wrote {out}. To use it, set weights = "{out}" under [model.{model}] in a study file.')
    scores, failures = held_out_scores(corpus, kind, out, settings)
    Commentary().notes(failures)
    if len(scores):
        medians = ", ".join(f"{title} {value:.3f}" for title, value in scores.median().items())
        if corpus.unseen_from is None:
            note(f"Median NSE on the last fifth of the held-out records: {medians}.")
            note("Those years' storms were trained on in other basins. Later years may score less.")
        else:
            note(f"Median NSE on the held-out stations and dates: {medians}.")
        emit(to_csv(scores.round(4).reset_index()))


class _Progress:
    """Prints the training's progress now and then, with the mean loss since the last report."""

    def __init__(self, total: int) -> None:
        self._total, self._since = total, time.monotonic()
        self._losses: list[float] = []
        self._started = False

    def __call__(self, done: int, loss: float) -> None:
        self._losses.append(loss)
        elapsed, count = time.monotonic() - self._since, len(self._losses)
        if self._started and elapsed < _SAY_EVERY and done < self._total:
            return
        line = f"Step {done:,} of {self._total:,}: loss {sum(self._losses) / count:.3f}"
        if self._started and done < self._total:
            line += f", about {(self._total - done) * elapsed / count / 60:.0f} min left"
        note(line)
        self._since, self._losses, self._started = time.monotonic(), [], True
