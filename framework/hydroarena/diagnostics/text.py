"""Format a diagnosis as plain text, 80 columns wide."""

import re
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

from hydroarena.calendars import MONTHS
from hydroarena.diagnostics.diagnosis import Diagnosis
from hydroarena.diagnostics.finding import Finding

_WIDTH = 80
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def as_text(diagnosis: Diagnosis, title: str) -> str:
    """Format a diagnosis for the terminal. Control characters are removed from the title."""
    header = _columns("Test", "Statistic", "p") + "Meaning, at the 5% level"
    parts = [
        textwrap.fill(_CONTROL_CHARACTERS.sub(" ", title), _WIDTH),
        _summary(diagnosis),
        _seasons(diagnosis.seasonal_indices),
        _correlations(diagnosis),
        "\n".join([header, *map(_finding, diagnosis.findings)]),
        "\n".join(textwrap.fill(note, _WIDTH) for note in diagnosis.notes),
    ]
    return "\n\n".join(filter(None, parts))


def _summary(diagnosis: Diagnosis) -> str:
    cells = [f"{name:<9}{_number(value):>9}" for name, value in diagnosis.summary.items()]
    return "\n".join("  ".join(cells[i : i + 4]) for i in range(0, len(cells), 4))


def _seasons(indices: np.ndarray) -> str:
    if not len(indices):
        return ""
    return "\n".join([_row("Season", MONTHS), _row("Index", _decimals(indices))])


def _correlations(diagnosis: Diagnosis) -> str:
    lines = []
    for first in range(0, min(len(diagnosis.acf), 24), 12):
        acf, pacf = diagnosis.acf[first : first + 12], diagnosis.pacf[first : first + 12]
        lags = [str(first + step + 1) for step in range(len(acf))]
        lines += [_row("Lag", lags), _row("ACF", _decimals(acf)), _row("PACF", _decimals(pacf))]
    if lines:
        lines.append(f"Correlations within ±{diagnosis.band:.2f} may be chance.")
    return "\n".join(lines)


def _finding(finding: Finding) -> str:
    p_value = "-"
    if finding.p_value is not None:
        bound = finding.details.get("p_value_bound") or ""
        p_value = "<0.001" if finding.p_value < 0.001 else f"{bound}{finding.p_value:.3f}"
    start = _columns(finding.test, _number(finding.statistic), p_value)
    return textwrap.fill(
        finding.meaning, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start)
    )


def _columns(test: str, statistic: str, p_value: str) -> str:
    return f"{test:<21}{statistic:>10} {p_value:>6}  "


def _row(label: str, cells: Sequence[str]) -> str:
    return f"{label:<6}" + "".join(f"{cell:>6}" for cell in cells)


def _decimals(values: Iterable[float]) -> list[str]:
    return [f"{value:z.2f}" for value in values]


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    if 1e3 <= abs(value) < 1e8:
        return f"{value:.0f}"
    return f"{value:z.4g}" if 0.01 <= abs(value) < 1e3 else f"{value:z.3g}"
