"""The report, and the tables and figures that a study asks for."""

from hydroarena.study.folder import Folder
from hydroarena.study.stored import StoredStudy


def write_exports(study: StoredStudy, folder: Folder) -> None:
    pass
