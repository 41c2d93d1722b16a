"""What the reader of a forecast must know about its method and its scenarios."""

import re
from collections.abc import Mapping

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.analyses.stress.roles import Roles
from scorerisk.book.panel import Panel
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.quant.arrays import Floats
from scorerisk.text.messages import Message

_ADVERSE = re.compile(r"(?i)advers|stress|sever|down|recess|crisis|crash|shock|bad|wors|pessim")
_BENIGN = re.compile(r"(?i)\bup\b|upside|upturn|benign|boom|good|optimis|favou?r|recover")
_WORSE_IF_HIGHER = re.compile(r"(?i)unemp|jobless|(^|[\W_])(uer|ur|ltv|dti)([\W_]|$)|insolv")
_WORSE_IF_LOWER = re.compile(r"(?i)gdp|hpi|house.?price|growth|income|wage")


def warn_of_method(options: StressOptions, context: Context) -> None:
    parts = {
        "shocks that hit all accounts at once, so its capital is likely far too low": (
            not options.systematic
        ),
        "accounts that close, so its mean loss is too high where they do": options.closures
        is False,
        "the noise in fitting a process to each account alone, which raises its mean loss": (
            bool(options.behavioural) and options.process != "pooled"
        ),
    }
    left_out = [part for part, is_out in parts.items() if is_out]
    if not left_out:
        return
    detail = Message(
        "The forecast leaves out {parts}.", parts=". It also leaves out ".join(left_out)
    )
    if options.method == "paper":
        remedy = Message(' Set `method` to "full" before you set capital on it.')
        context.warn("paper_method", detail + remedy)
    else:
        context.warn("sources_left_out", detail)


def warn_of_setup(
    options: StressOptions, context: Context, spec: HazardSpec, panel: Panel, roles: Roles
) -> None:
    _require_same_period(context, spec, panel)
    if spec.covariance is None:
        context.warn(
            "no_covariance",
            Message(
                "The model has no `covariance`, so estimation risk is null, and `combined` leaves "
                "it out.",
                plain="The model has no `covariance`, so estimation risk is not given, and the "
                "combined figures leave it out.",
            ),
        )
    if not roles.behavioural:
        context.warn(
            "no_behavioural_variables",
            Message(
                "`behavioural` is empty, so that source adds no risk.",
                plain="No variable was named as behavioural, so that source adds no risk.",
            ),
        )
    beyond = options.simulations * (1 - max(options.levels))
    if options.is_plain and beyond < 10 - 1e-9:
        context.warn(
            "few_simulations",
            Message(
                "Only {beyond:.3g} simulations lie beyond the highest level, so its figures and "
                "their errors are rough.",
                beyond=beyond,
            ),
        )
    seen = spec.fitted_through
    if (
        seen is not None
        and isinstance(seen, str) != panel.time.is_count
        and str(seen).zfill(12) > str(panel.label()).zfill(12)
    ):
        context.warn(
            "model_saw_the_future",
            Message(
                "The model was fitted on data up to {seen}, which is after `as_of` ({as_of}). The "
                "back-test flatters it.",
                seen=seen,
                as_of=panel.label(),
            ),
        )


def _require_same_period(context: Context, spec: HazardSpec, panel: Panel) -> None:
    """A model that was fitted on days or weeks has a day as its `fitted_through`."""
    by_day = not spec.period_months and re.fullmatch(r"\d{4}(-\d\d){2}", str(spec.fitted_through))
    period = counted(spec.period_months, "month") if spec.period_months else "a day or a week"
    if panel.time.calendar:
        differs = bool(by_day) or spec.period_months not in (None, panel.step)
    else:
        differs = panel.time.daily and spec.period_months is not None
    if differs:
        raise InputError(
            "period_mismatch",
            f"The model's hazard is for {period}, but the panel's rows are {panel.clock.period} "
            "apart.",
        )


def warn_of_scenarios(
    context: Context, roles: Roles, panel: Panel, series: Mapping[str, Floats], now: Floats
) -> list[str]:
    """Returns those that look adverse. `now` has the moving variables' means at `as_of`."""
    past, adverse = {name: series[name][panel.past.rows] for name in roles.steered}, []
    for title, paths in roles.scenarios.items():
        leanings = set()
        for name in sorted(paths.keys() & roles.in_model.keys()):
            path, low, high = paths[name], np.fmin.reduce(past[name]), np.fmax.reduce(past[name])
            if min(path) < low or max(path) > high:
                furthest = max(path, key=lambda value: max(low - value, value - high))
                context.warn(
                    "scenario_outside_range",
                    Message(
                        "The scenario {title} takes {name} to {furthest:,.4g}, but up to `as_of` "
                        "it ran from {low:,.4g} to {high:,.4g}. The model's straight line is only "
                        "a guess out there.",
                        title=quoted(title),
                        name=quoted(name),
                        furthest=furthest,
                        low=low,
                        high=high,
                    ),
                )
            change = np.mean(path) - now[roles.moving.index(name)]
            if abs(change) > 1e-6 * (high - low):
                leanings.add(np.sign(change) * _worse_way(name, past[name], panel))
        if not _BENIGN.search(title) and (_ADVERSE.search(title) or leanings - {0} == {1}):
            adverse.append(title)
    return adverse


def _worse_way(name: str, values: Floats, panel: Panel) -> int:
    """1 if higher values mean harder times, by the name or else by the defaults seen with them."""
    if _WORSE_IF_HIGHER.search(name) or _WORSE_IF_LOWER.search(name):
        return 1 if _WORSE_IF_HIGHER.search(name) else -1
    known = ~np.isnan(values)
    defaulted = values[known & (panel.outcome[panel.past.rows] == 1)]
    if not len(defaulted):
        return 0
    gap = (defaulted.mean() - values[known].mean()) * np.sqrt(len(defaulted))
    return int(np.sign(gap)) if abs(gap) > 3 * values[known].std() else 0


def warn_of_relief(context: Context, base: float, adverse: Mapping[str, float]) -> None:
    """`adverse` has the expected loss of each scenario that looks so."""
    lower = [title for title, loss in adverse.items() if loss < base * (1 - 1e-6)]
    if lower:
        context.warn(
            "adverse_scenario_lowers_loss",
            Message(
                "The scenario {titles} looks adverse, but lowers the expected loss, by up to "
                "{share:.0%}. A coefficient probably has the wrong sign, as is common when the "
                "fitted history holds no downturn. Do not use that scenario's figures.",
                titles=listed(lower),
                share=1 - min(adverse.values()) / base,
            ),
        )
