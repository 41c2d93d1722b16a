"""Where the forecast starts: each live account's variables at `as_of`, and just before."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.stress.live import LiveAccounts
from scorerisk.analyses.stress.roles import Roles
from scorerisk.errors import counted, listed, quoted
from scorerisk.fitting.shared_variables import varies_by_account
from scorerisk.quant.arrays import Column, Floats
from scorerisk.quant.scoring.effects import without_codes
from scorerisk.quant.scoring.hazard import HazardModel
from scorerisk.text.messages import Message
from scorerisk.text.spellings import number_text


@dataclass(frozen=True)
class Start:
    now: dict[str, Column]
    """By the model's names. An account that stays on a special code has that code."""
    recent: Floats
    """Accounts by periods by moving variables."""
    series: dict[str, Floats]
    """The moving columns for every row, with NaN in place of special codes."""


def read_start(
    context: Context,
    live: LiveAccounts,
    model: HazardModel,
    roles: Roles,
    columns: tuple[Mapping[str, Column], Mapping[str, Floats]],
    order: int,
) -> Start:
    """`columns` are the fixed ones by the model's names, and the moving ones by their own."""
    fixed, moving = columns
    has_rule = {effect.name: effect.missing is not None for effect in model.main.effects}
    codes = {name: roles.codes[column] for column, name in roles.in_model.items()}
    now = {
        name: live.at_as_of(name, column, has_rule=has_rule[name], codes=codes[name])
        for name, column in fixed.items()
    }
    context.warn_of_unseen((effect for effect in model.main.effects if effect.name in fixed), now)
    names = roles.model_names
    lags = [model.lags.get(name, 0) for name in names]
    recent = np.zeros((len(live), max(order, *lags, 0), len(names)))
    series = {column: without_codes(moving[column], roles.codes[column]) for column in roles.moving}
    for position, (name, column) in enumerate(zip(names, roles.moving, strict=True)):
        latest = moving[column][live.rows]
        is_steered = column in roles.steered or column in roles.macro
        stays = np.isin(latest, [] if is_steered else roles.model_codes.get(column, []))
        if column in roles.behavioural and stays.any():
            stays &= ~live.has_a_value(series[column])
        values = live.recent(
            column,
            series[column],
            recent.shape[1],
            lags[position],
            has_rule=has_rule.get(name, False) and not is_steered,
            coded=stays,
        )
        recent[:, :, position] = np.nan_to_num(values)
        now[name] = np.where(stays, latest, values[:, -1])
        past = moving[column][live.panel.past.rows]
        held = past[np.isin(past, roles.codes[column])]
        if len(held):
            shown = listed(map(number_text, np.unique(held)))
            context.warn(
                "special_codes_in_paths",
                Message(
                    "{column} has the special code {shown} in {rows}. No path starts from one, "
                    "and no process is fitted to one: there it counts as missing. For {accounts} "
                    "the code's own log-odds hold throughout.",
                    column=quoted(column),
                    shown=shown,
                    rows=counted(len(held), "row"),
                    accounts=counted(int(stays.sum()), "account"),
                ),
            )
    for column in sorted(roles.steered):
        latest = recent[:, -1, roles.moving.index(column)]
        if varies_by_account(latest, np.zeros(len(latest), np.int64)):
            context.warn(
                "scenario_replaces_values",
                Message(
                    "{column} differs between accounts, but a scenario gives them all one path.",
                    column=quoted(column),
                ),
            )
    return Start(now, recent, series)
