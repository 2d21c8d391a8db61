"""Separate fixed-width fields that touch, as in "1960 131" or "0.7-999.9"."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

_DATA_LINE = re.compile(r"[ \w.+-]{0,30}?\d[ \d.+-]{8}[ \w.*+-]*", re.ASCII)
_NUMBER = re.compile(r" *[+-]?(\d+\.?\d*|\.\d+)")
_LONGEST_LINE = 2000


def separate_fields(lines: list[str]) -> list[str]:
    """Insert spaces between right-aligned numbers that touch. Other lines stay unchanged.

    A field ends where every line has a digit and some line has a space after it.
    """
    if not any(map(_is_data, lines[len(lines) // 2 :][:50])):
        return lines
    data = {i: line.rstrip() for i, line in enumerate(lines) if _is_data(line)}
    width = Counter(map(len, data.values())).most_common(1)[0][0]
    full = [line for line in data.values() if len(line) == width]
    if len(full) < max(3, 0.8 * len(data)):
        return lines
    chars = np.frombuffer("".join(full).encode(), dtype=np.uint8).reshape(-1, width)
    digit, space = (chars >= ord("0")) & (chars <= ord("9")), chars == ord(" ")
    always_digit, ever_space = digit[:, :-1].all(axis=0), space[:, 1:].any(axis=0)
    ends = [0, *(np.flatnonzero(always_digit & ever_space) + 1).tolist(), width]
    cuts = [end for end in ends[1:-1] if not space[:, end].all()]
    beside_cut = [(start, end) for start, end in pairwise(ends) if start in cuts or end in cuts]
    if not cuts:
        return lines
    for start, end in beside_cut:
        fields = {line[start:end] for line in full}
        if not all(_NUMBER.fullmatch(field) for field in fields):
            return lines
    spans = list(pairwise([0, *cuts, None]))

    def fits(line: str, is_data: bool) -> bool:
        if is_data:  # which may stop early, or go on with a remark
            return all(line[end - 1].isdigit() for end in ends[1:-1] if end <= len(line))
        # A header must move along with its columns, but no word may be cut.
        return all(" " in line[cut - 1 : cut + 1] for cut in cuts if cut < len(line))

    return [
        " ".join(line[start:end] for start, end in spans).rstrip()
        if fits(line.rstrip(), i in data)
        else line
        for i, line in enumerate(lines)
    ]


def _is_data(line: str) -> bool:
    if len(line) > _LONGEST_LINE or not _DATA_LINE.fullmatch(line):
        return False
    return sum(map(str.isdigit, line)) > 2 * sum(map(str.isalpha, line))
