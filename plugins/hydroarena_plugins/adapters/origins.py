"""What the adapters share about reaching a new origin."""

from hydroarena import History


def at_each_origin(call: str | None) -> dict[str, str]:
    """The report's line on it. `call` is the library's way to move without refitting."""
    moved = f"It takes the newer values through {call}, without refitting."
    refitted = "It is fitted again, as its library cannot move it. Other models are not."
    return {"At each origin": moved if call else refitted}


def require_no_earlier(history: History, fitted_on: int) -> None:
    """A new fit would be passed off as the training period's forecast by the first one."""
    if len(history) < fitted_on:
        raise ValueError("this model cannot forecast from inside the period that it was fitted on")
