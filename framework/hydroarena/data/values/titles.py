"""Find the titles that tell apart the tables of one file, when they share a header."""

from collections import Counter

import numpy as np

from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import role_named

TITLES = "the titles of the tables"


def titles_of_rows(table: TextTable) -> Column | None:
    """Label each row with its table's title: the lines above it that not every table has."""
    lines = np.unique(table.lines)
    above: dict[int, list[str]] = {}
    for line, row in table.metadata.rows:
        is_header = len(row) > 2 and role_named(row[0]) and all(row[:3])
        if line < lines[-1] and not is_header:
            first = int(lines[np.searchsorted(lines, line)])
            above.setdefault(first, []).append(" ".join(" ".join(row).split()))
    counts = Counter(text for texts in above.values() for text in set(texts))
    titles = [
        " ".join(text for text in texts[-3:] if counts[text] < len(above))[:60]
        for texts in above.values()
    ]
    if len(titles) < 2 or not all(titles) or lines[0] not in above:
        return None
    tables = np.searchsorted(list(above), table.lines, side="right") - 1
    return Column.of(TITLES, np.array(titles, dtype=object)[tables])
