"""The options of a study. The keys are fields of Settings."""

from pathlib import Path

from hydroarena.cli.options import PLUGIN, OptionGroup, option

# Headings of --help. The other study options stand under "Comparing the models".
MAIN = ["target", "horizon", "inputs", "resample", "index"]
TARGET = [
    "season",
    "issue_months",
    "normal",
    "total",
    "mean",
    "own_index",
    "units",
    "bounds",
    "level",
    "quantiles",
]
RUNNING = ["out", "name", "label", "export", "jobs", "timeout", "scheduler"]
RUNNING += ["track", "tracking_uri", "no_tracking"]

STUDY: OptionGroup = {
    "target": option(list[str], "COL,..", "The columns to forecast, or all."),
    "inputs": option(list[str], "COL,..", "Other columns to use. Weather adds runoff models."),
    "predictors": option(list[str], "FILE,..", "Files of further inputs, such as snow stations."),
    "delay": option(list[str], "COL=N,..", "Inputs that are published N steps late."),
    "known": option(list[str], "COL,..", "Inputs that are given up to the date being forecast."),
    "weather_forecasts": option(str, "FILE", "Forecasts of the inputs, by the date of issue."),
    "area": option(float, "KM2", "The basin's area, for runoff models. Default: not needed."),
    "models": option(list[str], "A,B+C", "Models to run beside the baselines. Default: all."),
    "external": option(list[str], "NAME=FILE", "Also rank forecasts that were made elsewhere."),
    "skip_unsuited": option(
        bool, None, "Run named models only on the tasks that they suit.", "--skip-unsuited"
    ),
    "horizon": option(int, "H", "Score lead times of 1 to H steps. Default: 1."),
    "test": option(str, "0.2|120|2001-01", "The test period: share, steps or first date."),
    "trials": option(int, "N", "The most tuning trials for each model. Default: 20."),
    "folds": option(int, "N", "Validation folds for tuning. Default: 3."),
    "seed": option(int, "S", "The random seed. Default: 0."),
    "seeds": option(int, "N", "Repeat what is random under N seeds, and show the spread."),
    "refit": option(int, "N", "Refit every N steps of the test period. Default: fit once."),
    "transform": option(str, "NAME,..", "The target's transform, or several to tune among."),
    "strata": option(str, "hot=5-9,cold=11-3", "Also fit and score on these sets of months."),
    "regimes": option(str, "low=0-30,high=90-100", "Also score these percentiles of the target."),
    "level": option(float, "P", "The intervals' level. Default: 0.9."),
    "quantiles": option(str, "0.05,0.5", "Add these quantiles to the forecasts."),
    "bounds": option(str, "LOW,HIGH", "Limits of the forecasts. Either may be empty, or none."),
    "objective": option(str, "METRIC", "The score to tune and choose models by. Default: rmse."),
    "season": option(str, "apr-jul", "Forecast this season's volume, reissued each month."),
    "issue_months": option(
        str, "jan-jun", "Issue the season's forecast on the 1st of these months."
    ),
    "normal": option(str, "1991-2020", "The years of a season's median. Default: the last 30."),
    "total": option(int, "N", "Forecast the total of the next N steps."),
    "mean": option(int, "N", "Forecast the mean of the next N steps."),
    "units": option(str, "UNIT", "State or convert the target's unit, or flow=m3/s,rain=mm."),
    "own_index": option(int, "N", "The target is an index of N months, computed elsewhere."),
    "rank_by": option(str, "METRIC", "The leaderboard's order. Default: rmse."),
    **PLUGIN,
    "jobs": option(int, "N", "Worker processes. Default: one a core."),
    "scheduler": option(str, "ADDRESS", "Run on this Dask scheduler."),
    "timeout": option(float, "SECONDS", "Stop a job that takes longer."),
    "name": option(str, "TEXT", "The study's name. Default: from the data."),
    "label": option(list[str], "NAME=TEXT", "What pages call a station or a target. Repeatable."),
    "out": option(Path, "DIR", "The result folder. Default: results/NAME."),
    "export": option(str, "KIND,..", "Also write svg, png, pdf, markdown, latex, docx or bibtex."),
    "track": option(str, "all|summary", "An MLflow run for each job, or each model. Default: all."),
    "tracking_uri": option(str, "URI", "An MLflow server or database. Default: local SQLite."),
    "no_tracking": option(bool, None, "Leave MLflow out.", "--no-tracking"),
}
