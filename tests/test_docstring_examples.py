"""The examples in the docstrings of the public names are true.

An example may use `np`, `pd`, `json`, `drought` and the names that `hydroarena` exports.
"""

import doctest
import json

import numpy as np
import pandas as pd
import pytest

import hydroarena
from hydroarena import drought
from hydroarena.sdk import hooks

# Their examples run whole studies, which test_paper.py and test_results.py cover.
NEED_A_STUDY = {"compare", "verify", "Results", "Verification"}
EXPORTED = {name: getattr(hydroarena, name) for name in hydroarena.__all__}
DOCUMENTED = {
    **EXPORTED,
    "hookimpl": hooks,
    **{name: getattr(drought, name) for name in drought.__all__ if not name.isupper()},
}


def run_examples(item):
    """Run the examples of an object and its methods, and return the names that they define."""
    given = {"np": np, "pd": pd, "json": json, "hydroarena": hydroarena, "drought": drought}
    runner, defined = doctest.DocTestRunner(verbose=False), {}
    for case in doctest.DocTestFinder().find(item, globs=given | EXPORTED):
        assert not runner.run(case, clear_globs=False).failed
        defined |= case.globs
    return defined


@pytest.mark.parametrize("name", DOCUMENTED)
def test_every_public_name_has_an_example(name):
    assert ">>>" in DOCUMENTED[name].__doc__


@pytest.mark.parametrize("name", sorted(DOCUMENTED.keys() - NEED_A_STUDY))
def test_an_example_prints_what_it_shows(name):
    run_examples(DOCUMENTED[name])


def test_the_examples_of_forecasters_methods_make_a_model_that_passes_the_checks():
    defined = run_examples(hydroarena.Forecaster)
    methods = ("suits", "fit", "predict", "predict_many", "predict_quantiles", "describe")
    members = {name: defined[name] for name in (*methods, "search_space")}
    hydroarena.check_model(type("Whole", (defined["RecentMean"],), members))
    alone = {"name": "alone", "forecast": defined["forecast"]}
    hydroarena.check_model(type("Alone", (hydroarena.Forecaster,), alone))
