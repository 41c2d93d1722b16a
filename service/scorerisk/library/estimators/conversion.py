"""From an estimator's outline to a spec that has been proved against it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scorerisk.errors import InputError, Notice, listed
from scorerisk.fitting.logit import describe_ranges
from scorerisk.formats.models.import_options import ImportOptions, default_class
from scorerisk.formats.models.logit import CovarianceSpec, LinearSpec
from scorerisk.formats.models.scorecard import variable_of
from scorerisk.formats.models.specs import SPECS, scoring_model
from scorerisk.formats.tables.cells import cell_text
from scorerisk.library.estimators.effects import Measurement, measure
from scorerisk.library.estimators.outline import Outline, unsupported
from scorerisk.library.estimators.proof import columns_of, probe_rows, prove
from scorerisk.library.frames import table_of
from scorerisk.library.keywords import Json, plain
from scorerisk.library.refusals import validated
from scorerisk.quant.scoring.effects import Categorical, Effect, Linear
from scorerisk.quant.scoring.model import Covariance, Model, Scaling
from scorerisk.text.messages import Message

_MOST_ROWS_PROVED = 10_000


def spec_of(outline: Outline, options: ImportOptions, data: Any, notices: list[Notice]) -> Json:
    if not outline.variables:
        raise unsupported(f"The {outline.title}", "it has no variables")
    if not np.isfinite(outline.coefficients).all():
        raise unsupported(f"The {outline.title}", "its fit failed, and left no finite coefficients")
    classes = [str(cell_text(plain(each, "classes"))) for each in outline.classes]
    sign = 1 if default_class(options, classes, notices) == classes[1] else -1
    notices += outline.notices
    found = measure(outline, sign)
    effects = tuple(_with_average(each.effect, each.variable.sample) for each in found.effects)
    model = Model(found.intercept, effects, _covariance(outline, found), link=outline.link)
    probes = probe_rows(outline, found.effects, model)
    extra: Json = {}
    own_rows = outline.fitted_on if data is None else _own_columns(outline, data)
    if own_rows is not None:
        columns = columns_of(model, own_rows)
        model.log_odds(columns, len(own_rows))  # which refuses a value that it has no rule for
        averaged = (
            replace(each, average=float(each.log_odds(columns[each.name]).mean()))
            for each in effects
        )
        model = replace(model, effects=tuple(averaged))
        extra["fitted_on"] = describe_ranges(model.effects, columns)
    if scaling := options.given_scaling() or _scaling(outline, model, probes, notices):
        extra["scaling"] = scaling
    # More weight on the good loans is how a sample of them is scaled back up, which is right.
    if outline.has_class_weights or outline.heavier_class == (1 if sign > 0 else 0):
        extra["has_class_weights"] = True
    document: Json = plain(_fields(model) | extra | {"name": outline.title}, "")
    written = scoring_model(validated(SPECS, document, "invalid_model"))
    prove(outline, written, probes, sign)
    if own_rows is not None:
        prove(outline, written, own_rows[:: len(own_rows) // _MOST_ROWS_PROVED + 1], sign)
    return document


def _with_average(effect: Effect, sample: list[tuple[Any, float]]) -> Effect:
    if not sample:
        return effect
    values, weights = zip(*sample, strict=True)
    columns = columns_of(Model(0, (effect,)), pd.DataFrame({effect.name: values}, dtype=object))
    average = np.average(effect.log_odds(columns[effect.name]), weights=weights)
    return replace(effect, average=float(average)) if np.isfinite(average) else effect


def _covariance(outline: Outline, found: Measurement) -> Covariance | None:
    """Our terms are L b for the estimator's coefficients b, so their covariance is L V L'."""
    if outline.covariance is None:
        return None
    loadings = {term: each for term, each in found.loadings.items() if each.any()}
    weights = np.array(list(loadings.values()))
    matrix = weights @ outline.covariance @ weights.T
    return Covariance(tuple(loadings), (matrix + matrix.T) / 2)


def _own_columns(outline: Outline, data: Any) -> pd.DataFrame:
    frame = data if isinstance(data, pd.DataFrame) else table_of(data).to_pandas()
    frame, names = frame.rename(columns=str), [each.name for each in outline.variables]
    if absent := [name for name in names if name not in frame]:
        raise InputError(
            "column_not_found",
            Message("`data` lacks the estimator's {absent}.", absent=listed(absent)),
        )
    if frame.empty:
        raise InputError("empty_file", Message("`data` has no rows."))
    own = frame[names].copy()
    for each in outline.variables:  # Polars' null was None to the estimator, and is NaN by now
        if each.levels is not None and any(blank is None for blank in each.blanks):
            values = own[each.name].astype(object)
            own[each.name] = values.where(values.notna(), None)
    return own


def _fields(model: Model) -> Json:
    shared: Json = {"link": model.link} if model.link != "logit" else {}
    if all(isinstance(each, Linear | Categorical) for each in model.effects):
        other = {
            each.name: each.other
            for each in model.effects
            if isinstance(each, Categorical) and each.other is not None
        }
        return {"type": "logit"} | shared | LinearSpec.fields_of(model) | {"other": other}
    return shared | {
        "type": "scorecard",
        "intercept": model.intercept,
        "variables": [variable_of(each) for each in model.effects if not isinstance(each, Linear)],
        "covariance": CovarianceSpec.of(model.covariance),
    }


def _scaling(outline: Outline, model: Model, rows: Any, notices: list[Notice]) -> Json:
    """The scale on which our scores are the estimator's: its stated one, or else a fitted line."""
    if outline.points is None:
        return {}
    columns = columns_of(model, rows)
    # optbinning gives a new level the points of a blank, but the PD of an average applicant.
    known = ~np.any([each.unseen(columns[each.name]) for each in model.effects], axis=0)
    points = np.asarray(outline.points(rows), float)[known]
    log_odds = model.log_odds(columns, len(rows))[known]
    scaling: Json = {}
    candidates: list[Json] = [dict(outline.scaling)] if outline.scaling else []
    if np.ptp(log_odds) > 0:
        slope, level = np.polyfit(log_odds, points, 1)
        fitted = {"base_score": level, "base_odds": 1.0, "points_to_double": -slope * np.log(2)}
        candidates.append({name: float(f"{each:.12g}") for name, each in fitted.items()})
    gap = 0.0
    for scaling in candidates:
        gap = np.abs(Scaling(**scaling).score(log_odds) - points).max()
        if gap <= (len(model.effects) + 1) / 2:  # which rounding each variable's points explains
            break
    if gap > 1e-6:
        detail = Message(
            "The PDs are the {title}'s own, but the scores differ from its by up to {gap:.2g} "
            "points. Ours follow the PD exactly, and are not rounded for each variable.",
            title=outline.title,
            gap=gap,
        )
        notices.append(Notice("scores_differ", detail))
    return scaling
