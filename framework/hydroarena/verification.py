"""Score archived forecasts against observations. The command line and `verify` share this code."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hydroarena.evaluation.judging.verification import scores_of
from hydroarena.publish.progress import Commentary
from hydroarena.publish.verification import documents
from hydroarena.publish.verification.review import Review, reviews_of
from hydroarena.sdk.registry import load_registry
from hydroarena.study.future.newer import Data, NewerData, files_of, read_newer
from hydroarena.study.future.plugin_files import readers_used, registry_for
from hydroarena.study.routine.archive import Archive, check_outside
from hydroarena.study.routine.verify import WORKING_COLUMNS, pairs_in
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy
from hydroarena.writing import write_whole


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """How an archive's forecasts compare with what was observed. `verify` returns one.

    Attributes:
        forecasts: A row for each forecast that has an observation, with its errors.
        scores: Skill, bias, coverage and reliability for each station and lead time. The rows whose
            `series` is "all stations" pool the stations.
        notes: What was left out, revised or reissued.

    Examples:
        >>> checked = hydroarena.verify("archive")
        >>> print(checked.verdict)
        >>> checked.forecasts[["date", "observed", "forecast"]]
    """

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    notes: Sequence[str]
    _reviews: Sequence[Review] = field(default=())

    @property
    def verdict(self) -> str:
        """Say whether the forecasts beat climatology, or that there are too few to tell."""
        lines = [f"{review.scope} {review.sentence}" for review in self._reviews]
        return "\n".join(lines) or documents.NOTHING_YET

    def __repr__(self) -> str:
        return self.verdict


def verify(
    archive: str | Path,
    data: Data | None = None,
    *,
    latest: bool = False,
    model: str | None = None,
    out: str | Path | None = None,
    plugin: str | Path | Sequence[str | Path] = (),
    **reading: Any,
) -> Verification:
    """Score the archived forecasts whose dates have been observed, against climatology.

    Args:
        archive: The folder that `Results.forecast(archive=...)` or `forecast --archive` wrote.
        data: Observations that the archive does not have yet, or final values that replace
            provisional ones: a Series, a DataFrame, or files. The archive is not changed.
        latest: Of a forecast that was reissued, score the latest version and not the first.
        model: Score only this model's forecasts.
        out: Also write an .html page, or the forecasts as .csv or .json.
        plugin: Plugin files with a reader for `data`.
        **reading: Options for reading `data`, such as `missing=-1`. `station` picks stations.

    Returns:
        A `Verification`, with the scores and each forecast beside its observation.

    Examples:
        >>> checked = hydroarena.verify("archive", "december.csv")
        >>> checked.scores[["series", "horizon", "crpss", "verdict"]]
    """
    plugins = [Path(file) for file in ([plugin] if isinstance(plugin, str | Path) else plugin)]
    note, paths = Commentary().note, [] if out is None else [Path(out)]
    found, _ = verified(Path(archive), data, latest, model, paths, plugins, reading, note)
    for message in found.notes:
        note(message)
    return found


def verified(
    folder: Path,
    data: Data | None,
    latest: bool,
    model: str | None,
    out: Sequence[Path],
    plugins: Sequence[Path],
    reading: Mapping[str, Any],
    note: Callable[[str], None],
    scores_only: bool = False,
) -> tuple[Verification, bool]:
    """Verify an archive and write the `out` files. Also return whether all data could be used."""
    archive, reading = Archive(folder.expanduser()), dict(reading)
    for path in out:
        documents.check_place(path, files_of(data))
        check_outside(path)
    stations = Settings.of({"station": reading.pop("station", None)}).station

    def read(study: StoredStudy, names: list[str], alone: bool) -> NewerData:
        needs = partial(readers_used, study, study)
        # Like a result folder, an archive may come from someone else: no file in it runs unasked.
        whole = StoredStudy(archive.folder, study.manifest)
        registry = registry_for(whole, needs, plugins, note) if files_of(data) else load_registry()
        return read_newer(study, data, reading | {"station": names}, registry, any_name=alone)

    pairs = pairs_in(archive, read, latest, model, stations)
    scores = scores_of(pairs.rows)
    notes = [*pairs.notes, *(f"Skipped: {refusal}" for refusal in dict.fromkeys(pairs.refusals))]
    tables = pairs.rows.drop(columns=WORKING_COLUMNS), scores.drop(columns="lead")
    found = Verification(*tables, notes, reviews_of(pairs.rows, scores))
    rows, name = found.scores if scores_only else found.forecasts, archive.folder.resolve().name
    for path in out:
        write_whole(path, documents.content_for(path, rows, name, found._reviews, notes))
    return found, not pairs.refusals
