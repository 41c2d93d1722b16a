"""The hazard that a forecast fits for itself, on the rows up to its start."""

from dataclasses import replace

from scorerisk.analyses.base import Context
from scorerisk.analyses.fit import steps as fit_steps
from scorerisk.analyses.fit.request import FitOptions
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.stress.book import extra_columns
from scorerisk.analyses.stress.request import HazardFit, StressOptions
from scorerisk.formats.models.specs import ModelSpec
from scorerisk.text.messages import Message


def check_fit(fit: HazardFit, options: StressOptions, context: Context) -> None:
    """Refuses what can be told of the fit and of the forecast before there is a model."""
    fit_steps.check(_fit_options(fit, options), context)
    for name in options.behavioural:
        context.data.resolve(name, Message("`behavioural`"))
    extra_columns(options, context)


def fitted_hazard(
    fit: HazardFit, options: StressOptions, context: Context
) -> tuple[ModelSpec, FitResult]:
    """The fit's warnings go to `context`, and its other outputs are dropped."""
    fitting = replace(
        context, models={}, tables={}, new_id=lambda: "hazard", progress=context.stage(0, 0.1)
    )
    result = fit_steps.run(_fit_options(fit, options), fitting)
    return fitting.models[result.model_id], result


def _fit_options(fit: HazardFit, options: StressOptions) -> FitOptions:
    shared = {name: getattr(options, name) for name in ("outcome", "panel", "as_of", "seed")}
    stated = {name: value for name, value in fit if value is not None or name not in shared}
    return FitOptions.model_validate({"cross_validate": False} | shared | stated)
