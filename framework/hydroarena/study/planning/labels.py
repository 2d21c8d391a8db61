"""Matches the names in `--label` to a study's stations and targets."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from hydroarena.data.series.station import Station, column_named, split_names
from hydroarena.study.settings import Settings


def label_for(name: str, labels: Mapping[str, str]) -> str | None:
    """Return the label of a station or a column, or None.

    As with `--target`, the name that was typed may differ in case and leave out the unit.
    """
    if name in labels:
        return labels[name]
    return next((text for typed, text in labels.items() if column_named(typed, [name])), None)


def unused_labels(
    settings: Settings, stations: Sequence[Station], targets: Collection[str]
) -> list[str]:
    """Write a note for each label that will not show.

    One list of labels may serve several studies of a file, so its unstudied columns get no note.
    """
    names = list(dict.fromkeys([*(station.name for station in stations), *targets]))
    notes = []
    for typed in settings.label:
        used = any(column_named(typed, [name]) for name in names)
        if used or _unstudied(typed, stations, settings):
            continue
        close = get_close_matches(typed, names, n=1)
        hint = f'Did you mean "{close[0]}"?' if close else f"The names are {_some(names)}."
        notes.append(
            f'The label for "{typed}" is not used, as no station or target of this study has '
            f"that name. {hint}"
        )
    return notes


def _unstudied(typed: str, stations: Sequence[Station], settings: Settings) -> bool:
    """Say whether this names a column of the data that is not an input."""
    for station in stations:
        if column := station.find(typed):
            inputs = split_names([*settings.inputs, *settings.known], station.columns)
            return column not in map(station.find, inputs)
    return False


def _some(names: list[str]) -> str:
    shown = names if len(names) <= 6 else [*names[:3], "…", *names[-2:]]
    return ", ".join(shown)
