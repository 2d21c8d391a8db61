"""What a paper needs from `Results`: models, settings, importance, tables, figures and exports."""

import inspect
import re
import shutil
import subprocess
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import Ridge

import hydroarena
import write_keywords
from hydroarena import Forecaster, History, InputError, adapt, compare
from hydroarena.study.settings import Settings
from records import autoregression, monthly

PLOTS = ["forecast", "scatter", "fdc", "errors", "taylor", "reliability", "skill"]


def record():
    """Flow follows its own value two months before, and last month's rain."""
    rain, noise, chance = (monthly(autoregression(300, 0, seed)) for seed in range(3))
    flow = np.zeros(300)
    for t in range(2, 300):
        flow[t] = 0.7 * flow[t - 2] + rain.iloc[t - 1] + 0.3 * chance.iloc[t]
    return pd.DataFrame({"flow": monthly(20 + flow), "rain": rain, "noise": noise})


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    class Told(Forecaster):
        name, transform = "told", "none"

        def fit(self, history):
            self.steps = self.max_horizon

        def predict(self, history, horizon):
            return np.full(horizon, self.steps)

    ridge = adapt(Ridge(), "ridge", {"alpha": (1e-6, 10.0, "log"), "lags": ["1-3"]})
    return compare(
        record(),
        target="flow",
        inputs=["rain", "noise"],
        models=[ridge, Told, "knn", "sma+ridge", "ensemble"],
        transform="none",
        horizon=2,
        trials=6,
        export="latex,docx,bibtex",
        out=tmp_path_factory.mktemp("paper"),
        no_tracking=True,
        jobs=1,
    )


def test_the_fitted_model_repeats_its_tested_forecasts(results):
    model, data = results.model("ridge"), record()
    history = History.of(data.flow[:250], data[["rain", "noise"]][:250])
    tested = results.forecasts.query("model == 'ridge' and origin == @data.index[249]")
    np.testing.assert_allclose(model.predict(history, 2), tested.forecast)
    assert model.estimator.alpha == results.settings.set_index("model").alpha["ridge"]
    with pytest.raises(InputError, match="weighted mean of"):
        results.model("ensemble")


def test_fit_learns_the_horizon(results):
    assert set(results.forecasts.query("model == 'told'").forecast) == {2}
    assert set(results.forecast(5, model="told").forecast) == {5}


def test_the_settings_are_those_of_the_best_trial(results):
    trials = results.trials.query("model == 'knn'")
    settings = results.settings.set_index("model")
    assert list(trials.trial) == [1, 2, 3, 4, 5, 6]
    assert trials.neighbours[trials.rmse.idxmin()] == settings.neighbours["knn"]
    assert settings.ensemble_weight.sum() == pytest.approx(1)


def test_a_log_range_tries_small_values(results):
    assert results.trials.query("model == 'ridge'").alpha.min() < 0.01
    with pytest.raises(InputError, match="must start above zero"):
        adapt(Ridge(), space={"alpha": (0, 1.0, "log")})


def test_the_residuals_give_the_scores_of_each_period(results):
    rmse = (
        results.residuals("knn")
        .groupby(["period", "horizon"])
        .residual.agg(lambda e: (e**2).mean() ** 0.5)
    )
    scores = results.scores.query("model == 'knn'").set_index(["period", "horizon"]).rmse
    assert len(rmse) == 6 and rmse.to_dict() == pytest.approx(scores.to_dict())


def test_importance_finds_the_lag_and_the_input_that_make_the_flow(results):
    table = results.importance("ridge", lags=4)
    lags = table.dropna().set_index("lag").importance
    whole = table[table.lag.isna()].set_index("column").importance
    assert lags[2] > 1 and lags[[1, 3]].abs().max() < 0.1 and abs(lags[4]) < 1e-9
    assert whole["rain"] > 1 and abs(whole["noise"]) < 0.05


@pytest.mark.parametrize("model", ["persistence", "sma+ridge", "ensemble"])
def test_importance_starts_from_any_models_own_validation_error(results, model):
    table = results.importance(model, lags=2)
    scores = results.scores.query("model == @model and period == 'validation' and horizon == 1")
    start = table.rmse / (1 + table.importance)
    np.testing.assert_allclose(start, scores.rmse.item(), 0.1 if model == "ensemble" else 1e-9)
    assert (table.importance[3] > 0.5) == (model != "persistence") and table.column[3] == "rain"


@pytest.mark.parametrize("model", ["ridge", "sma+ridge"])
def test_importance_in_a_study_of_totals_scores_the_totals(tmp_path, model):
    ridge = adapt(Ridge(), "ridge", {"lags": ["1-3"]})
    quick = {"no_tracking": True, "jobs": 1, "trials": 1, "transform": "none", "out": tmp_path}
    found = compare(record()[["flow"]], models=[ridge, "sma+ridge"], total=3, **quick)
    table = found.importance(model, lags=2)
    scores = found.scores.query("model == @model and period == 'validation' and horizon == 1")
    np.testing.assert_allclose(table.rmse / (1 + table.importance), scores.rmse.item(), 1e-9)


def test_a_table_has_any_rows_and_columns(results, tmp_path):
    board = results.leaderboard.set_index(["model", "horizon"])
    table = results.table(
        ["rmse", "nse"], columns="horizon", model=["knn", "ridge"], out=tmp_path / "t.md"
    )
    assert list(table.index) == ["knn", "ridge"]
    assert list(table) == [(1, "rmse"), (1, "nse"), (2, "rmse"), (2, "nse")]
    assert table.loc["knn", (2, "nse")] == board.nse["knn", 2]
    text = (tmp_path / "t.md").read_text("utf-8")
    assert "NSE (horizon 2)" in text and f"{board.nse['knn', 2]:.3f}" in text
    by_period = results.table("rmse", "period", "model", horizon=2)
    assert by_period.loc["test", ("knn", "rmse")] == board.rmse["knn", 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metrics": "nsee"}, 'Did you mean "nse"'),
        ({"columns": "regime"}, "Run it with --regimes"),
        ({"horizon": 9}, "Choose from: 1, 2"),
        ({"out": "t.xls"}, "saved as .tex"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused(results, arguments, message):
    with pytest.raises(InputError, match=message):
        results.table(**arguments)


@pytest.mark.parametrize("kind", PLOTS)
def test_a_figure_draws_any_models_on_given_axes(results, kind):
    ax = Figure().add_subplot()
    assert results.plot(kind, models=["knn", "sma"], horizon=2, ax=ax) is ax
    texts = [*ax.get_legend().get_texts(), *ax.get_yticklabels()]
    shown = " ".join(text.get_text() for text in texts)
    assert "knn" in shown and "sma" in shown and "ridge" not in shown


def test_a_duration_curve_holds_the_sorted_forecasts_and_saves_as_pdf(results, tmp_path):
    figure = results.plot("fdc", models="knn", horizon=2)
    lines = {line.get_label(): line for line in figure.draw(Figure().add_subplot()).get_lines()}
    tested = results.forecasts.query("model == 'knn' and horizon == 2")
    np.testing.assert_allclose(lines["knn"].get_ydata(), sorted(tested.forecast, reverse=True))
    figure.save(tmp_path / "fdc.pdf")
    assert (tmp_path / "fdc.pdf").read_bytes().startswith(b"%PDF")


def test_the_word_file_has_the_verdict_the_methods_the_tables_and_figures(results):
    paper = docx.Document(results.folder / "paper.docx")
    text = "\n".join(paragraph.text for paragraph in paper.paragraphs)
    assert results.verdict in text and "split chronologically" in text
    first = [cell.text for cell in paper.tables[0].rows[1].cells]
    assert f"{results.leaderboard.rmse[0]:.4f}" in first and len(paper.inline_shapes) > 5


def test_the_references_are_those_of_the_methods_that_ran(results):
    text = (results.folder / "references.bib").read_text("utf-8")
    keys = re.findall(r"^@\w+\{(\w+),", text, re.MULTILINE)
    assert {"lall1996", "zhang2003", "diebold1995", "akiba2019", "hydroarena"} <= set(keys)
    assert len(set(keys)) == len(keys) and not {"breiman2001", "quilty2018"} & set(keys)
    assert "No reference is on file for ridge, told and sma." in text


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_and_its_references_compile(results, tmp_path):
    for name in ("leaderboard.tex", "references.bib"):
        shutil.copy(results.folder / name, tmp_path)
    results.table(["rmse", "skill"], columns="horizon", out=tmp_path / "own.tex", caption="50% & $")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{leaderboard}"
        r"\input{own}\nocite{*}\bibliographystyle{plain}\bibliography{references}\end{document}"
    )
    for command in (["pdflatex", "-halt-on-error"], ["bibtex"], ["pdflatex", "-halt-on-error"]):
        done = subprocess.run([*command, "paper"], cwd=tmp_path, capture_output=True, input=b"")
        assert done.returncode == 0, done.stdout


def test_compare_lists_every_setting_for_editors_and_notebooks():
    fresh = "".join(write_keywords.written().split())
    assert fresh == "".join(write_keywords.FILE.read_text("utf-8").split()), (
        "python tests/write_keywords.py"
    )
    parameters = inspect.signature(compare).parameters
    assert set(parameters) == {*Settings.model_fields, "settings"}
    assert parameters["trials"].default == 20


def test_the_citation_file_has_this_version():
    text = (Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {hydroarena.__version__}\n" in text
