"""Newer data for a tuned model or a finished study."""

import io

import pandas as pd

from hydroarena.data.files import read_table
from hydroarena.data.load import pandas_table
from hydroarena.data.options import ReadOptions
from hydroarena.study.future.updating import updated
from records import in_process

QUICK = {"trials": 1, "no_tracking": True, "jobs": 1}


def with_data(tuned, data):
    """The model on its record joined with a pandas object, and the notes."""
    options = ReadOptions(**tuned.settings.model_dump(include={"resample", "first_month"}))
    update = updated(tuned, options, read_table(pandas_table(data)[1], options))
    return update.tuned, update.notes


def printed(*arguments, status=0):
    """The table that a command prints, and its messages."""
    done = in_process(*arguments)
    assert done.returncode == status, done.stderr
    if not done.stdout:
        return None, done.stderr
    table = pd.read_csv(io.StringIO(done.stdout), dtype={"series": str})
    return table, done.stderr


def saved(data, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    data.to_csv(path, **options)
    return path
