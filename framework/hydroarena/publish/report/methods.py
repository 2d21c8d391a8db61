"""Write the report's methods paragraph, from a study's own settings and splits."""

from collections.abc import Collection, Iterable
from pathlib import Path

from hydroarena.calendars import MONTHS
from hydroarena.errors import joined
from hydroarena.evaluation.contest.season_ensemble import SHARPNESS
from hydroarena.evaluation.traces import MEMBERS
from hydroarena.notes import coded
from hydroarena.publish.formats import plain
from hydroarena.publish.report.survey import Survey
from hydroarena.sdk.decomposer import SEPARATOR
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.registry import ENSEMBLE
from hydroarena.sdk.season import issue_day
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy

_MOST_NAMED = 6


def methods(study: StoredStudy, survey: Survey) -> str:
    settings = study.settings
    objective = study.metric_columns[settings.objective].title
    sentences = [
        *_data(study, survey),
        *_index(settings, survey),
        *_models(settings, survey, _weighting(study, survey, objective)),
        *_tuning(settings, survey, objective),
        *(_issuing if settings.season else _testing)(
            settings, survey, study.metric_columns[settings.rank_by].title
        ),
        *_verdicts(1 if settings.season else len(study), survey),
        *_further(settings),
    ]
    return " ".join(sentences)


def _data(study: StoredStudy, survey: Survey) -> Iterable[str]:
    settings, step = study.settings, survey.step
    targets = _named(survey.targets.values(), "variables")
    if settings.index:
        scales = joined(map(str, settings.scales))
        plural = "scales" if len(settings.scales) > 1 else "a scale"
        targets = f"{settings.index.upper()} at {plural} of {scales} month{'s' * (scales != '1')}"
    yield (
        f"Forecasts of {joined(survey.frequencies)} {targets} for "
        f"{_named(survey.series.values(), 'stations')}{_dates(survey, 'record')} were compared "
        f"with Hydroarena {study.versions['hydroarena']} (seed {settings.seed})."
    )
    if isinstance(settings.test, str):
        held = f"the {step}s from {settings.test} on were"
    elif isinstance(settings.test, int):
        held = f"the last {settings.test} {step}s were"
    else:
        held = f"the last {100 * settings.test:g}% was"
    yield (
        f"{'The' if len(study) == 1 else 'Each'} record was split chronologically: {held} kept "
        f"for testing{_dates(survey, 'test')}, and all tuning and model selection used only the "
        "training period before it."
    )
    if settings.window:
        source = "sums of 100 traces, ordered as its own traces or its past errors ran"
        if study.manifest["format"] < 3:
            source = f"its earlier errors in that {settings.window.kind}"
        yield (
            f"The target was the {settings.window.kind} of the next {settings.window.length} "
            f"{step}s, dated by the last. Each model forecast the single {step}s, which were then "
            f"combined; its distribution came from {source}. Every test allowed for the overlap of "
            "successive targets."
        )
    if season := settings.fixed_season:
        yield (
            f"The target was the {season.words} volume, by real month lengths. It was forecast on "
            f"{joined(map(issue_day, season.issue_months))} from the data up to the day before; "
            "within the season, the volume that had flowed was added to a forecast of the rest. "
            "A season with a missing month was not scored."
        )
    if survey.has_gaps:
        yield (
            "Missing values were filled from earlier data for the models that need that, and "
            "were never scored."
        )
    if settings.inputs:
        inputs = joined(settings.inputs)
        yield f"Models that accept inputs were also given {inputs}, up to the issue date."
    if settings.predictors:
        files = joined(Path(path).name for path in settings.predictors)
        yield f"The columns of {files} were joined by date as further inputs."
    if settings.delay:
        late = joined(f"{name} by {steps}" for name, steps in settings.delay.items())
        yield f"Inputs that are published late were delayed, in {step}s: {late}."
    if settings.known:
        yield (
            f"The values of {next(iter(study)).known} were treated as known: models that accept "
            "inputs were given them up to the date being forecast."
        )


def _index(settings: Settings, survey: Survey) -> Iterable[str]:
    if settings.own_index:
        yield f"The target was a {settings.own_index}-{survey.step} index computed beforehand."
    if not settings.index:
        return
    balances = [note.facts for note in coded(survey.notes, "water-balance")]
    key = "method" if len(balances) == 1 else "at_any_site"
    yield from dict.fromkeys(facts.get(key, facts["method"]) for facts in balances)
    fit = "a gamma distribution with a probability mass at zero"
    if settings.index == "spei":
        fit = "a generalised logistic distribution (unbiased probability-weighted moments)"
    first, last = settings.calibration_start, settings.calibration_end
    years = f"{f' from {first}' if first else ''}{f' up to {last}' if last else ''}"
    yield (
        f"The index was calibrated on the training period{years}, with {fit} for each "
        "calendar month, and limited to ±3.09."
    )


def _weighting(study: StoredStudy, survey: Survey, objective: str) -> str:
    """Say how the ensemble's weights were found. Before format 3, they always followed scores."""
    by_score = f"proportional to the ten best validation {objective} values to the power -16"
    stacked = "fitted to the validation forecasts by penalised non-negative least squares"
    if survey.pretrained:
        stacked += ", first among the models fitted to the record and then with the pretrained ones"
    if study.settings.season:
        return (
            f"The weights were proportional to the validation {objective} to the power "
            f"-{SHARPNESS}, after each month's score was drawn three quarters of the way to the "
            "model's score over all issue months. A direct model's weight was multiplied by its "
            "prior weight, which is 5 for index-regression and by default 1."
        )
    if study.manifest["format"] < 3 or study.settings.standardised:
        return f"The weights were {by_score}."
    if study.settings.objective == RMSE:
        return f"The weights were {stacked} (stacking)."
    return (
        f"The weights were {by_score}. Where that score judged the whole distribution, they were "
        f"averaged with weights {stacked}."
    )


def _models(settings: Settings, survey: Survey, weighting: str) -> Iterable[str]:
    rivals = [model for model in survey.models if model not in survey.baselines]
    baselines = f"the baselines {joined(survey.baselines)}"
    yield f"The models were {f'{joined(rivals)}, with ' if rivals else ''}{baselines}."
    if settings.weather_forecasts:
        yield (
            "Models that use the weather were given the latest weather forecast issued by each "
            "origin. Its bias, and the weight with which it faded into the weather of past years, "
            "were estimated on the data before each fit."
        )
    if settings.external:
        yield (
            f"The forecasts of {joined(settings.external)} were made elsewhere and scored as "
            "given. They were not audited for the use of later data, and joined no ensemble."
        )
    if any(model.base for model in survey.models.values()):
        yield (
            "In a hybrid A+B, B forecast the out-of-sample one-step errors of A, and the two "
            "forecasts were added."
        )
    if any(SEPARATOR in model for model in rivals):
        yield (
            "A model named A:B also received the parts of the decomposition B. It was computed "
            "anew at every date, in training too, from the values up to that date alone."
        )
    if ENSEMBLE in rivals:
        each = "For each issue month" if settings.season else "At each lead time"
        yield f"{each}, the ensemble was a weighted mean of the models. {weighting}"
    if settings.strata:
        strata = joined(
            f"{name} ({', '.join(MONTHS[month - 1] for month in months)})"
            for name, months in settings.strata.items()
        )
        yield (
            f"Models were also scored within the strata {strata}; those named model@stratum "
            "were fitted to the targets in these months only."
        )


def _tuning(settings: Settings, survey: Survey, objective: str) -> Iterable[str]:
    folds = f"{settings.folds} rolling-origin validation fold{'s' * (settings.folds > 1)}"
    rivals = [m for m in survey.models if m not in survey.baselines and m != ENSEMBLE]
    rivals = [model for model in rivals if model not in settings.external]
    tuned = [model for model in rivals if "settings" in survey.varied[model]]
    transformed = [model for model in rivals if survey.varied[model] == {"transform"}]
    untuned = [model for model in rivals if not survey.varied[model]]
    if tuned or transformed:
        yield (
            f"Optuna ran at most {settings.trials} trials a model, to optimise {objective} on "
            f"{folds}, each forecast by a model fitted on the data before it."
        )
    if tuned:
        yield f"The hyperparameters of {joined(tuned)} were tuned."
    if survey.stalled:
        yield "A model's tuning stopped once several trials in a row had gained less than 1%."
    if transformed:
        yield f"For {joined(transformed)}, only the transform varied between trials."
    if untuned:
        yield f"No setting was tuned for {joined(untuned)}."
    if survey.transforms:
        yield f"The transforms tried were {joined(survey.transforms)}."
    elif rivals and settings.transform:
        yield f"Unless a model prescribes its own, the transform was {settings.transform[0]}."
    if rivals:
        yield "Forecasts made on a non-linear scale were corrected for bias by smearing."
    for model, fixed in settings.model.items():
        given = joined(f"{name} = {plain(value)}" for name, value in fixed.items())
        if given:
            yield f"For {model}, the study specified {given}."
    ensemble = ENSEMBLE in survey.models
    yield (
        f"The recommended model had the best {objective} on the {settings.folds} "
        f"fold{'s' * (settings.folds > 1)} and one more that was kept out of tuning"
        f"{_dates(survey, 'validation')}, after an allowance for the optimism of tuned scores"
        + (
            "; the ensemble was preferred unless that model beat it at the 5% level, "
            "Bonferroni-adjusted for the number of its rivals."
            if ensemble
            else "."
        )
    )


def _testing(settings: Settings, survey: Survey, ranked_by: str) -> Iterable[str]:
    step, horizon = survey.step, settings.horizon
    fitted = "once on the training period"
    if settings.refit:
        every = step if settings.refit == 1 else f"{settings.refit} {step}s"
        fitted = f"on the training period and again every {every}"
    yield (
        f"Parameters were estimated {fitted}. On each issue date in the test period, every model "
        f"forecast {f'one {step}' if horizon == 1 else f'1 to {horizon} {step}s'} ahead from the "
        "observations up to that date, and all were scored on the same dates and ranked by "
        f"{ranked_by}."
    )
    yield (
        f"Each forecast was a distribution, held as {len(LEVELS)} quantiles: a model's own where "
        "it has them, and otherwise those of its earlier out-of-sample errors, by lead time and "
        f"scaled by calendar month. The {100 * settings.level:g}% intervals and the CRPS come "
        "from these quantiles."
    )


def _issuing(settings: Settings, survey: Survey, ranked_by: str) -> Iterable[str]:
    years = (settings.refit or 12) // 12
    yield (
        "Direct models of the volume were fitted anew for every issue date on the years before it, "
        "with any selection of predictors inside that fit. Models of single months were refitted "
        f"every {'year' if years == 1 else f'{years} years'} of the test period, and {MEMBERS} of "
        "their traces were summed over the season. Each issue month had its own choice of model "
        f"and its own tests, and the models were ranked by {ranked_by}."
    )


def _further(settings: Settings) -> Iterable[str]:
    if settings.seeds > 1:
        yield (
            f"Whatever was random in tuning and fitting was repeated under {settings.seeds} seeds. "
            "Scores are those of the first seed, with their standard deviation over all."
        )
    if settings.regimes:
        spans = joined(f"{n} ({low:g} to {high:g})" for n, (low, high) in settings.regimes.items())
        yield (
            "Scores were also computed on the test dates whose observation lay within these "
            f"percentiles of the training period: {spans}. They played no part in the choice."
        )


def _verdicts(tasks: int, survey: Survey) -> Iterable[str]:
    if survey.leaky_inputs:
        yield (
            f"{_named(survey.leaky_inputs, 'inputs')} had been computed from later values of the "
            "target, which no real forecast can use. The scores that rest on such inputs are too "
            "good, and were not tested for significance."
        )
        if tasks == 1:
            return
    yield (
        "Skill is 1 − RMSE / RMSE of the baseline that was best on validation at that lead time, "
        "with a 90% interval from a circular block bootstrap (1,000 resamples). Each model was "
        "tested against that baseline by a threshold-weighted CRPS, for which values were centred "
        "on the month's training median, divided by the interquartile range and compressed by the "
        "arctangent. The test was a one-sided Diebold-Mariano test with an equal-weighted cosine "
        "variance, at the 5% level. A model had to beat both the baseline's distribution and its "
        "own distribution moved to the baseline's point forecast. Holm's adjustment was applied, "
        "except to the recommended model, which was named beforehand. The 90% top set holds "
        "the models that passed two tests under the same score, at the 5% level each: the model "
        "confidence set procedure kept them, and the recommended model did not beat them."
    )
    if tasks > 1 and not survey.leaky_inputs:
        yield (
            f"Over the {tasks} tasks, ranks by one-step RMSE were compared with the Friedman and "
            "Nemenyi tests, among the models that suited every task and never used later data."
        )


def _dates(survey: Survey, period: str) -> str:
    """Write a period's dates in brackets, if all tasks share them."""
    spans = survey.spans[period]
    return f" ({next(iter(spans))})" if len(spans) == 1 else ""


def _named(names: Collection[str], plural: str) -> str:
    if len(names) > _MOST_NAMED:
        return f"{len(names)} {plural}"
    return joined(f"“{name}”" for name in names)
