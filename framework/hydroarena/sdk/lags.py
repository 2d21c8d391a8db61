"""Parse sets of lags such as "1-3,12", and list those that tuning tries."""

import re
from collections.abc import Sequence

_SPAN = re.compile(r"(\d+)(?:\s*(?:-|\.\.)\s*(\d+))?")
_LONGEST = 5000

_CANDIDATES = {
    1: ["1", "1-2", "1-3", "1-4", "1-5"],
    12: [
        *["1", "1-2", "1-3", "1-4", "1-5", "1-6", "1-12"],
        *["1,6", "1,12", "1,24", "6", "6,12", "12"],
    ],
    52: ["1", "1-2", "1-3", "1-4", "1-8", "1-2,52"],
    365: ["1", "1-2", "1-3", "1-5", "1-7", "1-14"],
}


def parse_lags(lags: str | int | Sequence[int]) -> tuple[int, ...]:
    """Parse lags such as "1-3,12" or [1, 2, 3, 12]. A bare number k, not in quotes, means
    1 to k.
    """
    if isinstance(lags, int):
        lags = f"1-{lags}"
    found: set[int] = set()
    for part in lags.split(",") if isinstance(lags, str) else map(str, lags):
        span = _SPAN.fullmatch(part.strip())
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= _LONGEST:
            found.clear()
            break
        found.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    if not found:
        raise ValueError(f'write lags from 1 to {_LONGEST} like "1-3" or "1,12"')
    return tuple(sorted(found))


def candidate_lags(season_length: int, length: int, index_scale: int | None) -> list[str]:
    """Return the lag sets to tune over, leaving out any that reach back over half the record."""
    candidates = list(_CANDIDATES[season_length])
    if index_scale is not None and index_scale > 1:
        # The month that leaves the index's window shows in lags k and k + 1.
        candidates.append(f"1-2,{index_scale}-{index_scale + 1}")
    return [lags for lags in candidates if 2 * parse_lags(lags)[-1] < length] or ["1"]
