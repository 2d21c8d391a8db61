"""Warn of inputs that were computed from the target's later values."""

from hydroarena.diagnostics.screening.leaky_inputs import leaky_inputs
from hydroarena.errors import joined
from hydroarena.evaluation.task import Task
from hydroarena.notes import Note


def leak_warnings(task: Task) -> list[str]:
    """Warn of inputs that hold the target's later values. Known inputs are exempt.

    If the record was resampled, the inputs' daily values are checked too.
    """
    history = task.steps.history
    suspects = [
        name for name in history.inputs if history.known is None or name not in history.known
    ]
    found = leaky_inputs(history.target, history.inputs[suspects], history.season_length)
    if (days := history.days) is not None:
        found += leaky_inputs(days.iloc[:, 0], days[[n for n in suspects if n in days]], 365)
    if not (names := [name for name in suspects if name in found]):
        return []
    quoted = joined(f'"{name}"' for name in names)
    subject = f"The inputs {quoted} were" if len(names) > 1 else f"The input {quoted} was"
    text = (
        f"{subject} computed from later values of {history.target.name}, as happens when a whole "
        "record is decomposed or smoothed. No real forecast can have that, so the scores are too "
        "good and no gain is called significant. Compute inputs from past values alone, or use a "
        "model such as mlp:wavelet, which does."
    )
    return [Note(text, "leaky-inputs", columns=names)]
