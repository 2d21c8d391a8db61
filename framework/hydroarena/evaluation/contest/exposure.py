"""Find out whether a pretrained model was trained on a task's validation or test dates."""

from hydroarena.evaluation.outcome import Exposure
from hydroarena.evaluation.task import Task
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.trained_on import TrainedOn, comparable, matches


def training_of(model: Forecaster | None) -> TrainedOn | None:
    """Return what the model was pretrained on. An older plugin may use the name for other ends."""
    trained_on = getattr(model, "trained_on", None)
    return trained_on if isinstance(trained_on, TrainedOn) else None


def exposure_of(model: Forecaster | None, task: Task) -> tuple[Exposure, str]:
    """Say whether pretraining saw the validation or test period, with a note if it may have."""
    if (trained_on := training_of(model)) is None:
        return "none", ""
    history = task.steps.history
    start, test_start, end = (
        str(history.dates[position].astype("datetime64[D]"))
        for position in (
            task.split.validation.start,
            min(task.split.test.start, len(history) - 1),
            -1,
        )
    )
    if (trained_on.last_date or start) < start:
        return "none", ""
    if trained_on.stations is None or not comparable(history):
        return "unknown", (
            f"It was pretrained on {trained_on.corpus}, which may include this record. If so, its "
            "scores are too good."
        )
    found = [one for one in matches(trained_on, history) if one.last >= start and one.first <= end]
    if not found:
        return "none", ""
    seen = max(found, key=lambda one: one.last)
    periods, remedy = "validation and test periods", ""
    if seen.last < test_start:
        periods, remedy = "validation period", " With a later --start it could compete."
    return "seen", (
        f'It was pretrained on this record, as "{seen.name}" of {trained_on.corpus}, up to '
        f"{seen.last}. That reaches into the {periods}, so it is ranked, but neither chosen nor "
        f"given weight in the ensemble.{remedy}"
    )


def described(trained_on: TrainedOn) -> str:
    if trained_on.stations is None:
        return trained_on.corpus
    return (
        f"{trained_on.corpus}: {len(trained_on.stations):,} stations, up to {trained_on.last_date}"
    )
