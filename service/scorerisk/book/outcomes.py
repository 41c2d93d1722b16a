"""Which rows are bad, good or unknown."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import GetCoreSchemaHandler, StrictFloat, model_validator
from pydantic_core import CoreSchema, core_schema

from scorerisk.book.codes import Codes, Values, spelling
from scorerisk.book.context import BookContext
from scorerisk.errors import InputError, counted, listed, quoted
from scorerisk.formats.schema import ColumnName, Scalar, Shape
from scorerisk.quant.arrays import Bools, Floats
from scorerisk.text.messages import Message, joined

_NO_EVENT: list[Scalar] = [0, "n", "no", "good", "not bad", "current", "performing"]
"""A column that has one of these does not need a blank to say that nothing happened."""

_BLANK_REMEDY = Message(
    'If a blank means that nothing happened, add `"blank": "good"` to `outcome`.',
    plain="If a blank means that nothing happened, have blanks count as good.",
)


class Outcome(Shape):
    """Which rows are defaults. A column's name alone is short for `{"column": name}`."""

    column: ColumnName
    """The column that holds the outcome."""
    bad: Values | None = None
    """The values that mean a default. May be left out beside `at_least`, or where the column holds
    0 and 1, or true and false."""
    good: Values | None = None
    """The values that mean no default. If given, values in neither list are unknown. If not, they
    are good. `""` is a blank."""
    at_least: StrictFloat | None = None
    """A number that neither list names is bad from this one up, and good below it."""
    blank: Literal["unknown", "good"] | None = None
    """What a blank means. It is unknown unless this or one of the lists says otherwise."""

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        if self.good and not self.bad and self.at_least is None:
            raise ValueError(Message("`good` needs `bad` or `at_least` beside it"))
        bad, good = ({spelling(each) for each in given or []} for given in (self.bad, self.good))
        if both := good & bad:
            raise ValueError(
                Message("{both} is in both `bad` and `good`", both=listed(sorted(both)))
            )
        if self.blank and "" in (bad if self.blank == "good" else bad | good):
            raise ValueError(
                Message('`blank` is {blank}, but a list has "", which is a blank', blank=self.blank)
            )
        return self

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        """The short form is added here, so that no request with an outcome can lack it."""
        whole = super().__get_pydantic_core_schema__(source, handler)
        if not handler.field_name or cls.__name__ != "Outcome":
            return whole
        return core_schema.no_info_before_validator_function(
            lambda given: {"column": given} if isinstance(given, str) else given,
            whole,
            json_schema_input_schema=core_schema.union_schema(
                [whole, handler.generate_schema(ColumnName)]
            ),
        )

    @property
    def rule(self) -> str:
        """For a message."""
        parts = []
        if self.at_least is not None:
            parts.append(Message("`outcome.at_least` is {at_least:g}", at_least=self.at_least))
        if self.bad or not parts:
            parts.append(
                Message(
                    "`outcome.bad` is {bad}",
                    plain="what counts as bad is {bad}",
                    bad=listed(self.bad or [1]),
                )
            )
        return joined(parts, " and ")


class Accepted(Shape):
    """The outcome of every other row is unknown."""

    column: ColumnName
    """The column that holds the decision."""
    values: Values
    """The values that mean accepted."""


def _classes(context: BookContext, outcome: Outcome, codes: Codes) -> Floats:
    """For each code. A list that spells it decides, then one with its number, then the rest."""
    has_rule = outcome.bad is not None or outcome.at_least is not None
    if not has_rule and not (codes.matching([0, 1]) | codes.blank).all():
        raise InputError(
            "outcome_values_required",
            Message(
                "The outcome {name} holds {held}. Say which of these are defaults in "
                "`outcome.bad`, or from which number up in `outcome.at_least`.",
                name=quoted(codes.name),
                held=codes.held,
            ),
        )
    bad, good = outcome.bad or ([] if has_rule else [1]), outcome.good or []
    classes = np.full(len(codes.texts), np.nan if outcome.good else 0.0)
    if outcome.at_least is not None:
        amounts = codes.amounts()
        classes = np.where(np.isnan(amounts), np.nan, amounts >= outcome.at_least)
    classes[codes.blank] = 0 if outcome.blank == "good" else np.nan
    for find in (codes.matching, codes.spelt):
        classes[find(good)], classes[find(bad)] = 0, 1

    codes.warn_of_merged(context, bad, classes == 1)
    codes.warn_of_merged(context, good, classes == 0)
    present = codes.present
    if absent := {spelling(v) for v in (*bad, *good) if not (codes.matching([v]) & present).any()}:
        detail = Message(
            "No row of {name} holds {absent}. It has {held}.",
            name=quoted(codes.name),
            absent=listed(sorted(absent)),
            held=codes.held,
        )
        context.warn("outcome_value_absent", detail)
    if outcome.at_least is not None:
        _judge_non_numbers(context, outcome, codes, np.isnan(classes) & ~codes.blank)
    elif outcome.bad and not outcome.good:
        others = codes.distinct((classes == 0) & ~codes.blank)
        if len(others) > 1:
            context.warn(
                "several_good_values",
                Message(
                    "{others} in {name} all count as good. If some are indeterminate, list the "
                    "good ones in `outcome.good`.",
                    plain="{others} in {name} all count as good. If some are indeterminate, say "
                    "which ones are good.",
                    others=listed(others),
                    name=quoted(codes.name),
                ),
            )
    return classes


def _judge_non_numbers(context: BookContext, outcome: Outcome, codes: Codes, words: Bools) -> None:
    """`X` is a status that nobody knows, but to leave out `90+` would drop the defaults."""
    if not words.any():
        return
    figures = words & np.array([any(map(str.isdigit, text)) for text in codes.texts])
    remedy = Message("List such values in `outcome.bad` or `outcome.good`.")
    if figures.any() and not outcome.good:
        raise InputError(
            "not_a_number",
            Message(
                "{name} holds {figures}, which `outcome.at_least` cannot compare with a number. "
                "{remedy}",
                name=quoted(codes.name),
                figures=codes.named(figures),
                remedy=remedy,
            ),
        )
    context.warn(
        "outcome_not_a_number",
        Message(
            "{name} holds {words} in {rows}. That is no number, so the outcome is unknown there. "
            "{remedy}",
            name=quoted(codes.name),
            words=codes.named(words),
            rows=counted(int(codes.rows(words).sum()), "row"),
            remedy=remedy,
        ),
    )


def classify(context: BookContext, outcome: Outcome, field: str = "outcome") -> Floats:
    """As `read_outcome`, for a column in which many bads or blanks would be no surprise."""
    codes = Codes(context.data, outcome.column, f"{field}.column")
    return np.asarray(_classes(context, outcome, codes)[codes.of_row])


def read_outcome(
    context: BookContext,
    outcome: Outcome,
    accepted: Accepted | None = None,
    *,
    rows_are: Literal["loans", "applicants", "periods"] = "loans",
) -> Floats:
    """1 for bad, 0 for good and NaN for unknown.

    Among applicants, blanks are expected: they are the rejects. Among a panel's periods they never
    are, whatever else the column holds.
    """
    codes = Codes(context.data, outcome.column, "outcome.column")
    classes = _classes(context, outcome, codes)
    values, dropped = classes[codes.of_row], codes.rows(codes.blank & np.isnan(classes))
    if accepted is not None:
        taken = read_accepted(context, accepted)
        values[~taken], dropped = np.nan, dropped & taken
    bads, goods, blanks = int((values == 1).sum()), int((values == 0).sum()), int(dropped.sum())
    if bads > goods:
        context.warn(
            "mostly_bad",
            Message(
                "{share:.0%} of the rows with an outcome count as bad ({bads:,} of "
                "{known:,}). Check that {name} is not coded the other way round: it holds "
                "{held}, and {rule}.",
                share=bads / (bads + goods),
                bads=bads,
                known=bads + goods,
                name=quoted(codes.name),
                held=codes.held,
                rule=outcome.rule,
            ),
        )
    expected = (rows_are == "applicants" and accepted is None) or (
        rows_are != "periods" and (codes.matching(_NO_EVENT) & (classes == 0)).any()
    )
    if blanks > goods and outcome.blank is None and not expected:
        context.warn(
            "blanks_look_good",
            Message(
                "{name} is blank in {rows}, and good in only {goods:,}. The blanks were left out "
                "as unknown, which makes the default rate {share:.2%} in place of "
                "{share_with_blanks:.2%}. ",
                name=quoted(codes.name),
                rows=counted(blanks, "row"),
                goods=goods,
                share=bads / max(bads + goods, 1),
                share_with_blanks=bads / (bads + goods + blanks),
            )
            + _BLANK_REMEDY,
        )
    return np.asarray(values)


def read_accepted(context: BookContext, accepted: Accepted) -> Bools:
    codes = Codes(context.data, accepted.column, "accepted.column")
    chosen = codes.matching(accepted.values)
    codes.warn_of_merged(context, accepted.values, chosen)
    return codes.rows(chosen)


def known_outcomes(
    context: BookContext, outcome: Outcome, accepted: Accepted | None = None
) -> Floats:
    """As `read_outcome`, for an analysis that needs both classes and leaves the unknown out."""
    values = read_outcome(context, outcome, accepted)
    require_both_outcomes(context, outcome, accepted, values)
    warn_of_unknown(context, values)
    return values


def warn_of_unknown(context: BookContext, values: Floats) -> None:
    if unknown := int(np.isnan(values).sum()):
        detail = Message(
            "Left out {rows} of {count:,} with an unknown outcome.",
            rows=counted(unknown, "row"),
            count=len(values),
        )
        context.warn("unknown_outcomes", detail)


def require_both_outcomes(
    context: BookContext,
    outcome: Outcome,
    accepted: Accepted | None,
    values: Floats,
    *,
    may_lack_bads: bool = False,
) -> None:
    if accepted is not None and not read_accepted(context, accepted).any():
        held = Codes(context.data, accepted.column, "accepted.column").held
        raise InputError(
            "nobody_accepted",
            Message(
                "No row is accepted: {column} holds {held}, and `accepted.values` is {values}.",
                plain="No row is accepted: {column} holds {held}, and what counts as accepted is "
                "{values}.",
                column=quoted(accepted.column),
                held=held,
                values=listed(accepted.values),
            ),
        )
    among = " among the accepted" if accepted else ""
    needed = {0: "good"} if may_lack_bads else {1: "bad", 0: "good"}
    for value, label in needed.items():
        if not (values == value).any():
            codes = Codes(context.data, outcome.column, "outcome.column")
            has_blanks = not value and codes.rows(codes.blank).any() and outcome.blank is None
            detail = Message(
                "The outcome has only one class{among}: no row counts as {label}. {name} holds "
                "{held}, and {rule}.",
                among=among,
                label=label,
                name=quoted(codes.name),
                held=codes.held,
                rule=outcome.rule,
            )
            raise InputError("one_class", joined([detail, _BLANK_REMEDY if has_blanks else ""]))
