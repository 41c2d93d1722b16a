"""The part that each column has in a forecast."""

from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.errors import InputError, listed, quoted
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.effects import Linear
from scorerisk.quant.scoring.hazard import HazardModel
from scorerisk.text.messages import Message
from scorerisk.text.spellings import number_text


@dataclass(frozen=True)
class Roles:
    """Columns by their part in the forecast. They are sorted, so that order cannot matter."""

    behavioural: list[str]
    macro: list[str]
    scenarios: dict[str, dict[str, list[float]]]
    moving: list[str]
    in_model: dict[str, str]
    """The model's name for each column that it uses."""
    bounds: Floats
    model_codes: dict[str, list[float]]
    """By column, the special codes that the model has log-odds for."""
    codes: dict[str, list[float]]
    """Those and the ones declared at upload."""

    @property
    def steered(self) -> set[str]:
        return {name for paths in self.scenarios.values() for name in paths}

    @property
    def model_names(self) -> list[str]:
        """Of `moving`. A column that the model lacks gets a name that no variable can have."""
        return [self.in_model.get(column, "") for column in self.moving]


def _warn_of_long_scenarios(options: StressOptions, context: Context) -> None:
    for title, paths in options.scenarios.items():
        periods = max(map(len, paths.values()), default=0)
        if periods > options.horizon:
            context.warn(
                "scenario_cut",
                Message(
                    "The scenario {title} has {periods} periods, but `horizon` is {horizon}. What "
                    "comes after that was not used, so the losses are not those of the whole "
                    "scenario. Set `horizon` to {periods} to cover it.",
                    title=quoted(title),
                    periods=periods,
                    horizon=options.horizon,
                ),
            )


def read_roles(options: StressOptions, context: Context, model: HazardModel) -> Roles:
    resolve = context.data.resolve
    in_model = {resolve(effect.name, "The model"): effect.name for effect in model.main.effects}
    numeric = {
        resolve(effect.name, "The model"): list(effect.special)
        for effect in model.main.effects
        if isinstance(effect, Linear)
    }
    behavioural = _columns(context, options.behavioural, "behavioural")
    macro = _columns(context, options.macro.variables if options.macro else [], "macro")
    scenarios = {
        title: {
            _column(context, name, "scenarios"): path[: options.horizon]
            for name, path in paths.items()
        }
        for title, paths in options.scenarios.items()
    }
    _warn_of_long_scenarios(options, context)
    steered = {name for paths in scenarios.values() for name in paths}
    _require_one_role(set(behavioural), steered | set(macro))
    _check_paths(context, {*behavioural, *macro, *steered}, set(in_model), set(numeric))
    bounds = _bounds(options, context, behavioural)
    lagged = {column for column, name in in_model.items() if model.lags.get(name)}
    rest = sorted((steered | lagged) - set(behavioural) - set(macro))
    moving = behavioural + macro + rest
    codes = {
        column: [*numeric.get(column, ()), *context.data.special_codes.get(column, ())]
        for column in (*in_model, *moving)
    }
    roles = Roles(behavioural, macro, scenarios, moving, in_model, bounds, numeric, codes)
    _require_ordinary_numbers(roles)
    return roles


def _column(context: Context, name: str, field: str) -> str:
    return context.data.resolve(name, Message("`{field}`", field=field))


def _columns(context: Context, names: list[str], field: str) -> list[str]:
    return sorted({_column(context, name, field) for name in names})


def _require_one_role(behavioural: set[str], shared: set[str]) -> None:
    both = behavioural & shared
    if both:
        detail = Message(
            "{columns} is in `behavioural`, so cannot also be in `macro` or a scenario.",
            columns=listed(sorted(both)),
        )
        raise InputError("variable_has_another_role", detail)


def _check_paths(
    context: Context, with_paths: set[str], in_model: set[str], numeric: set[str]
) -> None:
    categorical = with_paths & (in_model - numeric)
    if categorical:
        raise InputError(
            "not_a_number",
            f"{listed(sorted(categorical))} is categorical in the model, so cannot follow a path.",
        )
    idle = with_paths - in_model
    if idle:
        detail = Message(
            "The model does not use {columns}, whose paths move no PD directly.",
            columns=listed(sorted(idle)),
        )
        context.warn("variable_not_in_model", detail)


def _bounds(options: StressOptions, context: Context, behavioural: list[str]) -> Floats:
    bounds = np.tile([-np.inf, np.inf], (len(behavioural), 1))
    for name, (low, high) in options.bounds.items():
        column = _column(context, name, "bounds")
        if column not in behavioural:
            raise InputError(
                "not_a_variable",
                Message("`bounds` names {name}, which is not in `behavioural`.", name=quoted(name)),
            )
        bounds[behavioural.index(column)] = [
            -np.inf if low is None else low,
            np.inf if high is None else high,
        ]
    return bounds


def _require_ordinary_numbers(roles: Roles) -> None:
    for title, paths in roles.scenarios.items():
        for column, path in paths.items():
            held = [number_text(value) for value in path if value in roles.codes[column]]
            if held:
                raise InputError(
                    "special_code_in_scenario",
                    f"The scenario {quoted(title)} gives {quoted(column)} the value {held[0]}, "
                    "which is one of its special codes. A path must be of ordinary numbers.",
                )
