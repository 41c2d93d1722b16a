"""The part that each column has in a forecast."""

from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.request import StressOptions
from scorerisk.errors import InputError, listed, quoted
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.effects import Linear
from scorerisk.quant.scoring.hazard import HazardModel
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
                f"The scenario {quoted(title)} has {periods} periods, but `horizon` is "
                f"{options.horizon}. What comes after that was not used, so the losses are not "
                f"those of the whole scenario. Set `horizon` to {periods} to cover it.",
            )


def read_roles(options: StressOptions, context: Context, model: HazardModel) -> Roles:
    resolve = context.data.resolve
    in_model = {resolve(effect.name, "The model"): effect.name for effect in model.main.effects}
    numeric = {
        resolve(each.name, "The model"): list(each.special)
        for each in model.main.effects
        if isinstance(each, Linear)
    }
    behavioural = sorted({resolve(name, "`behavioural`") for name in options.behavioural})
    macro = sorted(
        {resolve(name, "`macro`") for name in (options.macro.variables if options.macro else ())}
    )
    scenarios = {
        title: {
            resolve(name, "`scenarios`"): path[: options.horizon] for name, path in paths.items()
        }
        for title, paths in options.scenarios.items()
    }
    _warn_of_long_scenarios(options, context)
    steered = {name for paths in scenarios.values() for name in paths}
    if both := set(behavioural) & (steered | set(macro)):
        raise InputError(
            "variable_has_another_role",
            f"{listed(sorted(both))} is in `behavioural`, so cannot also be in `macro` or a "
            "scenario.",
        )
    if categorical := (set(behavioural) | set(macro) | steered) & (set(in_model) - set(numeric)):
        raise InputError(
            "not_a_number",
            f"{listed(sorted(categorical))} is categorical in the model, so cannot follow a path.",
        )
    if idle := (set(behavioural) | set(macro) | steered) - set(in_model):
        context.warn(
            "variable_not_in_model",
            f"The model does not use {listed(sorted(idle))}, whose paths move no PD directly.",
        )
    bounds = np.tile([-np.inf, np.inf], (len(behavioural), 1))
    for name, ends in options.bounds.items():
        if (column := resolve(name, "`bounds`")) not in behavioural:
            raise InputError(
                "not_a_variable", f"`bounds` names {quoted(name)}, which is not in `behavioural`."
            )
        bounds[behavioural.index(column)] = [
            -np.inf if ends[0] is None else ends[0],
            np.inf if ends[1] is None else ends[1],
        ]
    lagged = {column for column, name in in_model.items() if model.lags.get(name)}
    rest = sorted((steered | lagged) - set(behavioural) - set(macro))
    moving = behavioural + macro + rest
    codes = {
        column: [*numeric.get(column, ()), *context.data.special_codes.get(column, ())]
        for column in (*in_model, *moving)
    }
    for title, paths in scenarios.items():
        for column, path in paths.items():
            if held := [number_text(value) for value in path if value in codes[column]]:
                raise InputError(
                    "special_code_in_scenario",
                    f"The scenario {quoted(title)} gives {quoted(column)} the value {held[0]}, "
                    "which is one of its special codes. A path must be of ordinary numbers.",
                )
    return Roles(behavioural, macro, scenarios, moving, in_model, bounds, numeric, codes)
