"""A stability policy: what counts as a nearly identical applicant, and as a different PD."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.fitting.logit import describe_ranges
from scorerisk.formats.models.logit import FittedRange
from scorerisk.formats.models.specs import ModelSpec, scoring_model
from scorerisk.formats.schema import ColumnName, Level, Probability, Shape
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.scoring.effects import Categorical, without_codes
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.stability.neighbourhood import Direction, Form
from scorerisk.quant.stability.survey import Rule
from scorerisk.text.messages import Message, listed_fields
from scorerisk.text.spellings import Spellings

Amount = Annotated[float, Field(ge=-1e30, le=1e30)]

_ONCE_OFFERED = ("shape", "max_difference", "neighbours", "min_outliers")


class Policy(Shape):
    radii: (
        Annotated[dict[ColumnName, Annotated[float, Field(ge=0, le=1e30)]], Field(max_length=100)]
        | None
    ) = None
    """How far each numeric variable may differ. The others stay fixed."""
    shape: Form = "ellipsoid"
    """In a `box`, every variable may be off by its whole radius at once. In an `ellipsoid`, one is
    off by less when another is off by more."""
    integer: list[ColumnName] = Field(default_factory=list)
    """Variables that are rounded."""
    bounds: dict[ColumnName, tuple[Amount | None, Amount | None]] = Field(default_factory=dict)
    """The lowest and highest value that a neighbour may have, by variable. Null is no limit."""
    max_difference: Level = 0.05
    """A neighbour whose PD differs by more is an outlier."""
    neighbours: Annotated[int, Field(ge=1, le=200)] = 10
    """How many nearly identical applicants are drawn."""
    min_outliers: Annotated[int, Field(ge=1, le=200)] = 5
    """An application is unstable if at least this many of `neighbours` are outliers."""
    cutoff: Probability | None = None
    """The cutoff in use, to see how often the decision flips. A PD at or below it is accepted."""

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        for name, (low, high) in self.bounds.items():
            if low is not None and high is not None and low > high:
                raise ValueError(
                    Message("the `bounds` of {name} are in the wrong order", name=quoted(name))
                )
        return self

    def given(self) -> dict[str, object]:
        """The policy's fields that the caller set. Null `radii` set nothing."""
        names = Policy.model_fields.keys() & self.model_fields_set
        return {
            name: getattr(self, name) for name in names if name != "radii" or self.radii is not None
        }


def suggested_policy(spec: ModelSpec, portfolio: Portfolio | None = None) -> Policy | None:
    """From the data that the model was fitted on, or else from the portfolio."""
    ranges = getattr(spec, "fitted_on", {})
    return policy_for(ranges) or policy_for(ranges_in(portfolio, spec) if portfolio else {})


def ranges_in(portfolio: Portfolio, spec: ModelSpec) -> dict[str, FittedRange]:
    numeric = [it for it in scoring_model(spec).effects if not isinstance(it, Categorical)]
    columns = {
        name: without_codes(np.asarray(values), _declared(portfolio, name))
        for name, values in portfolio.columns_for(numeric).items()
    }
    return describe_ranges(numeric, columns)


def _declared(portfolio: Portfolio, variable: str) -> tuple[float, ...]:
    return tuple(portfolio.special_codes.get(portfolio.resolve(variable, "The model"), ()))


def _clear_of_codes(direction: Direction, portfolio: Portfolio) -> Direction:
    """An applicant on a declared code stays there. Where a code beyond the ordinary values is
    within reach, the neighbours stop at the last of those. Where only codes are negative, no
    neighbour is."""
    codes = _declared(portfolio, direction.name)
    if not codes:
        return direction
    direction = replace(direction, codes=codes)
    values = np.asarray(portfolio.columns_for([direction.effect])[direction.name])
    ordinary = values[direction.moves(values)]
    if not len(ordinary):
        return direction
    least, most = float(ordinary.min()), float(ordinary.max())
    lowest, highest = direction.settle(
        np.array([least - direction.radius, most + direction.radius])
    )
    if any(lowest <= code < least for code in codes):
        direction = replace(direction, low=min(least, direction.high))
    elif min(codes) < 0 <= least:
        direction = replace(direction, low=min(max(direction.low, 0), direction.high))
    if any(most < code <= highest for code in codes):
        direction = replace(direction, high=max(most, direction.low))
    return direction


def policy_for(ranges: Mapping[str, FittedRange]) -> Policy | None:
    radii = {
        name: each.suggested_radius
        for name, each in list(ranges.items())[:100]
        if each.suggested_radius
    }
    if not radii:
        return None
    return Policy(
        radii=radii,
        integer=[name for name in radii if ranges[name].integer and radii[name] <= 20],
        bounds={name: (0, None) for name in radii if ranges[name].minimum >= 0},
    )


@dataclass(frozen=True)
class Applied:
    """A policy with every field settled, bound to its model."""

    policy: Policy
    model: Model
    rule: Rule
    notices: list[Notice]


def _overridden_by_defaults(stored: Policy, override: Policy) -> list[Notice]:
    """A client that was generated while the schema offered these defaults still sends them all."""
    usual = {name: Policy.model_fields[name].default for name in _ONCE_OFFERED}
    lost = [name for name, value in usual.items() if getattr(stored, name) != value]
    given = override.given()
    if not lost or any(given.get(name) != value for name, value in usual.items()):
        return []
    detail = Message(
        "The request spells out every default, which replaced the stored policy's {lost}. Leave "
        "them out, or generate your client again from /openapi.json.",
        lost=listed_fields(lost),
    )
    return [Notice("policy_overridden", detail)]


def apply_policy(
    spec: ModelSpec, stored: Policy | None, override: Policy, portfolio: Portfolio | None = None
) -> Applied:
    model = scoring_model(spec)
    notices = _overridden_by_defaults(stored, override) if stored else []
    fields = (stored.given() if stored else {}) | override.given()
    if "radii" not in fields:
        if (suggestion := suggested_policy(spec, portfolio)) is None:
            raise InputError(
                "radii_required",
                Message(
                    "Give `radii`, or store them with PUT /v1/models/{{id}}/stability-policy. GET "
                    "/v1/models/{{id}}/suggested-policy suggests some from a portfolio."
                ),
            )
        fields = suggestion.given() | fields
        detail = Message(
            "No `radii` were given or stored, so they were suggested from the data. They are only "
            "a start."
        )
        notices.append(Notice("suggested_radii", detail))
    policy = Policy.model_validate(fields)
    if policy.min_outliers > policy.neighbours:
        raise InputError(
            "invalid_request",
            Message(
                "`min_outliers` is {min_outliers}, but `neighbours` is only {neighbours}.",
                min_outliers=policy.min_outliers,
                neighbours=policy.neighbours,
            ),
        )

    names = Spellings(effect.name for effect in model.effects)
    radii = {names.find(name): radius for name, radius in (policy.radii or {}).items()}
    if strays := [
        name
        for name in policy.radii or ()
        if (at := names.find(name)) is None or isinstance(model.effects[at], Categorical)
    ]:
        numeric = listed(each.name for each in model.effects if not isinstance(each, Categorical))
        raise InputError(
            "not_a_variable",
            Message(
                "`radii` names {strays}, but the model's numeric variables are {numeric}.",
                strays=listed(strays),
                numeric=numeric or "none",
            ),
        )
    if idle := [name for name in (*policy.integer, *policy.bounds) if names.find(name) is None]:
        notices.append(
            Notice(
                "variable_not_in_model",
                Message(
                    "`integer` or `bounds` names {idle}, which the model lacks.",
                    plain="The stability policy names {idle}, which the model lacks.",
                    idle=listed(idle),
                ),
            )
        )
    integer = {names.find(name) for name in policy.integer}
    bounds = {names.find(name): ends for name, ends in policy.bounds.items()}
    directions = []
    for at, effect in enumerate(model.effects):
        if radii.get(at, 0) > 1e-30 and not isinstance(effect, Categorical):
            ends = np.array(
                [bounds.get(at, (None, None)), getattr(effect, "valid", (None, None))], float
            )
            low, high = (
                np.fmax.reduce([*ends[:, 0], -math.inf]),
                np.fmin.reduce([*ends[:, 1], math.inf]),
            )
            directions.append(Direction(effect, radii[at], at in integer, float(low), float(high)))
    if not directions:
        raise InputError(
            "radii_required",
            Message("`radii` must give at least one variable a radius above zero."),
        )
    if portfolio is not None:
        directions = [_clear_of_codes(direction, portfolio) for direction in directions]
    rule = Rule(
        directions, policy.shape, policy.max_difference, policy.neighbours, policy.min_outliers
    )
    return Applied(policy, model, rule, notices)
