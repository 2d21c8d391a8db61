"""The references of the methods that a study ran, as BibTeX."""

import re
from collections.abc import Mapping
from importlib.resources import files

from hydroarena.errors import joined
from hydroarena.publish.report.survey import Survey
from hydroarena.sdk.decomposer import SEPARATOR
from hydroarena.sdk.registry import ENSEMBLE
from hydroarena.study.storage.stored import StoredStudy

_TESTS = ("diebold1995", "gneiting2011", "holm1979", "hansen2011")
_INDICES = {"spei": "vicenteserrano2010", "spi": "mckee1993"}


def bibtex(study: StoredStudy, survey: Survey, offered: Mapping[str, str]) -> str:
    """Write a study's references as BibTeX. `offered` has the plugins' entries, by method."""
    ids = survey.models.values()
    wholes = [name for id_ in ids for name in (id_.base, id_.model) if name]
    models = dict.fromkeys(part for name in wholes for part in name.split(SEPARATOR))
    applies = {
        **dict.fromkeys(_TESTS, True),
        "akiba2019": any(survey.varied.values()),
        "demsar2006": len(study) > 1,
        "zhang2003": any(id_.base for id_ in ids),
        "quilty2018": any(SEPARATOR in name for name in wholes),
        **{key: study.settings.index == index for index, key in _INDICES.items()},
    }
    own = _entries((files(__package__) / "references.bib").read_text("utf-8"))
    entries = {"hydroarena": _software(study)} | {k: own[k] for k in applies if applies[k]}
    for name in (*models, *survey.transforms, *study.settings.transform, *study.metrics):
        entries = entries | _entries(offered.get(name, ""))
    uncited = [m for m in models if m not in (*offered, *survey.baselines, ENSEMBLE)]
    remark = [f"% No reference is on file for {joined(uncited)}."] if uncited else []
    return "\n\n".join([*remark, *entries.values()]) + "\n"


def _entries(text: str) -> dict[str, str]:
    """Split BibTeX into its entries, by key."""
    found = re.finditer(r"^\s*(@\w+\s*\{\s*([^,\s]+).*?)(?=^\s*@|\Z)", text, re.M | re.S)
    return {entry[2]: entry[1].strip() for entry in found}


def _software(study: StoredStudy) -> str:
    return (
        "@misc{hydroarena,\n  author = {{The Hydroarena authors}},\n  title = {Hydroarena},\n"
        f"  note = {{Software, version {study.versions['hydroarena']}}},\n  year = {{2026}},\n}}"
    )
