"""The flags that stand for fields of a request. A test holds each to its kinds' requests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scorerisk.cli import values
from scorerisk.cli.kinds import KINDS


@dataclass(frozen=True)
class Form:
    shown: str
    read: Callable[[str], Any] = str
    repeats: bool = False


_COLUMN, _NAME, _FILE, _JOB = Form("COLUMN"), Form("NAME"), Form("FILE"), Form("JOB")
_NUMBER, _WHOLE = Form("NUMBER", values.number), Form("N", values.whole)
_SHARE = Form("SHARE", values.number_or_text)
_LIST = Form("A,B", values.items, repeats=True)


@dataclass(frozen=True)
class Flag:
    name: str
    form: Form
    help: str
    fields: dict[str, str]
    """For each kind that has the flag, the path of its field, such as `outcome.bad`."""


def _flag(name: str, form: Form, text: str, *places: str) -> Flag:
    """A place is `kind kind: path`. Without a path, the field is named like the flag."""
    fields: dict[str, str] = {}
    for place in places:
        kinds, _, path = place.partition(": ")
        fields |= dict.fromkeys(kinds.split(), path or name.replace("-", "_"))
    return Flag(name, form, text, fields)


_FORECASTS = "stress back-test"
_OF_PDS = "review validation comparison conservatism"
_ON_LOANS = f"fit {_OF_PDS} tail-risk reject-inference specification experiment"
_WITH_OUTCOME = f"{_ON_LOANS} {_FORECASTS}"
_ON_PANELS = f"fit {_FORECASTS}"
_WITH_MODEL = " ".join(KINDS.keys() - {"fit", "reject-inference", "prepare"})


def _of_a_fit(name: str, form: Form, text: str, path: str = "") -> Flag:
    own, path = "fit reject-inference" + " review" * (not path), path or name
    return _flag(name, form, text, f"{own}: {path}", f"tail-risk {_FORECASTS}: fit.{path}")


_ALL = (
    _flag("outcome", _COLUMN, "Says which rows are defaults.", f"{_WITH_OUTCOME}: outcome.column"),
    _flag(
        "bad", _LIST, "Its values that mean a default, if not 1.", f"{_WITH_OUTCOME}: outcome.bad"
    ),
    _flag(
        "good",
        _LIST,
        "Its values that mean no default. Any others are then unknown.",
        f"{_WITH_OUTCOME}: outcome.good",
    ),
    _flag(
        "at-least",
        _NUMBER,
        "A default is this number or more.",
        f"{_WITH_OUTCOME}: outcome.at_least",
    ),
    _flag(
        "blank",
        _NAME,
        "What a blank outcome is: unknown or good.",
        f"{_WITH_OUTCOME}: outcome.blank",
    ),
    _flag(
        "accepted",
        Form("COLUMN=A,B", values.column_with_values),
        "Which applicants got a loan.",
        _ON_LOANS,
    ),
    _flag(
        "model",
        Form("MODEL"),
        "A file (spec, PMML, ONNX, trees or points table), or a stored id or alias.",
        f"{_WITH_MODEL}: model_id",
    ),
    _flag("pd", _COLUMN, "PDs, in place of a model.", f"tail-risk {_OF_PDS}"),
    _flag("score", _COLUMN, "Or scores that only rank.", "validation"),
    _flag(
        "challenger",
        Form("MODEL"),
        "The model to compare it with.",
        "comparison: challenger_model_id",
    ),
    _flag("challenger-pd", _COLUMN, "Or that model's PDs.", "comparison"),
    _flag(
        "exposure",
        _COLUMN,
        "Each loan's amount.",
        f"tail-risk instability-map experiment {_FORECASTS} {_OF_PDS}",
    ),
    _flag(
        "lgd",
        _SHARE,
        "The share of exposure that a default loses.",
        f"{_FORECASTS} {_OF_PDS}",
        "tail-risk: bad_accept_cost",
        "specification experiment: loss",
    ),
    _flag(
        "income",
        _SHARE,
        "The share of exposure that a good loan earns.",
        "specification comparison review",
        "tail-risk: good_reject_cost",
    ),
    _flag(
        "cutoff",
        _NUMBER,
        "Your own: a PD up to it is accepted.",
        "tail-risk instability-map reject-inference specification experiment validation comparison",
        "review",
    ),
    _flag("losses", _COLUMN, "Losses to take as they are.", "tail-risk"),
    _flag("account", _COLUMN, "A panel's account.", f"{_ON_PANELS}: panel.account"),
    _flag("time", _COLUMN, "A panel's period or date.", f"{_ON_PANELS}: panel.time"),
    _flag("opened", _COLUMN, "When the account was opened.", f"{_ON_PANELS}: panel.opened"),
    _flag("duration", _COLUMN, "Or the periods since then.", f"{_ON_PANELS}: panel.duration"),
    _flag(
        "closed",
        Form("COLUMN", values.column_and_any_values),
        "A flag or date of closing, or codes as in status=paid.",
        f"{_ON_PANELS}: panel.closed",
    ),
    _flag(
        "time-format",
        _NAME,
        "How --time is written, if that is unclear.",
        f"{_ON_PANELS}: panel.time_format",
    ),
    _flag(
        "as-of",
        Form("PERIOD", values.period),
        "The last period to use. By default the panel's last.",
        "fit stress",
    ),
    _flag(
        "dates",
        Form("A,B", values.periods, repeats=True),
        "The periods to forecast from.",
        "back-test",
    ),
    _flag("horizon", _WHOLE, "How many periods the loss covers.", _FORECASTS),
    _flag("method", _NAME, "full, which capital needs, or paper.", _FORECASTS),
    _flag("behavioural", _LIST, "Variables that move for each account.", _FORECASTS),
    _flag("precision", _NUMBER, "The capital's relative simulation error.", _FORECASTS),
    _flag("simulations", _WHOLE, "How many, in place of --precision.", _FORECASTS),
    _flag(
        "asset-class",
        _NAME,
        "For Basel's capital: mortgage, revolving, other_retail or corporate.",
        "stress conservatism review",
    ),
    _flag(
        "type",
        _NAME,
        "The model to fit: logit or scorecard. `fit` also has hazard.",
        "fit",
        "tail-risk: fit.type",
    ),
    _of_a_fit("variables", _LIST, "The columns to fit a model on."),
    _of_a_fit("categorical", _LIST, "Those of them whose numbers are codes."),
    _of_a_fit("selection", _NAME, "backward drops insignificant variables.", "selection.method"),
    _flag("weight", _COLUMN, "How many loans each row stands for.", f"fit {_OF_PDS}"),
    _flag("obligor", _COLUMN, "The borrower, if one has several rows.", _OF_PDS),
    _flag(
        "asset-correlation",
        _NUMBER,
        "How far defaults move together, such as 0.04.",
        "validation conservatism review",
    ),
    _flag("confidence", _NUMBER, "Such as 0.95.", "validation comparison conservatism"),
    _flag("holdout", _NUMBER, "The share of rows to test on, not fit.", "fit"),
    _flag("methods", _LIST, "Such as accepts_only,heckman. By default all.", "reject-inference"),
    _flag(
        "levels",
        Form("A,B", values.numbers, repeats=True),
        "Of the VaR, such as 0.95,0.99.",
        f"tail-risk {_FORECASTS}",
    ),
    _flag(
        "threshold",
        Form("AMOUNT", values.number_or_text),
        "The loss at which the tail starts.",
        "tail-risk",
    ),
    _flag(
        "bootstrap",
        _WHOLE,
        "Add intervals from this many resamples.",
        "tail-risk: bootstrap.replications",
    ),
    _flag(
        "grade",
        _COLUMN,
        "Rating grades. By default deciles of the PD.",
        "validation conservatism review",
    ),
    _flag(
        "grade-order",
        _LIST,
        "The whole rating scale, from the best grade.",
        "validation conservatism review",
    ),
    _flag("previous-grade", _COLUMN, "Earlier grades, to measure migration.", "validation"),
    _flag("group", _COLUMN, "Compare its groups for fairness.", "validation review"),
    _flag("segment", _COLUMN, "Repeat the figures for each of its values.", "validation stress"),
    _flag("period", _COLUMN, "Each row's year, month or date.", "validation conservatism review"),
    _flag("book", _NAME, "The rows to count money on: all, latest or open.", "conservatism"),
    _flag("initial-auc", _NUMBER, "The AUC when the model was built.", "validation review"),
    _flag(
        "reference",
        _FILE,
        "A portfolio to measure drift from.",
        "validation review: reference_portfolio_id",
    ),
    _flag(
        "radii",
        Form("NAME=N", values.numbers_by_name, repeats=True),
        "How far like applicants may differ, such as age=3,duration=6.",
        "instability-map",
        "review: stability.radii",
    ),
    _flag("max-difference", _NUMBER, "The most that their PDs should differ.", "instability-map"),
    _flag("exclude", _LIST, "Columns to leave alone, such as those known only later.", "review"),
    _flag("stress", _JOB, "Attach this finished stress job.", "review: stress_job_id"),
    _flag("back-test", _JOB, "Attach this finished back-test.", "review: back_test_job_id"),
    _flag("previous", _JOB, "Say what has changed since this review.", "review: previous_job_id"),
    _flag("keep", _LIST, "Columns to copy beside the scores.", "score"),
    _flag("unscorable", _NAME, "blank lets a row that cannot be scored pass.", "score"),
    _flag("stack", _FILE, "Add this portfolio's rows.", "prepare: steps.stack.portfolio_id"),
    _flag(
        "join", _FILE, "Then bring this portfolio's columns.", "prepare: steps.join.portfolio_id"
    ),
    _flag("on", _LIST, "The columns that --join matches on.", "prepare: steps.join.on"),
    _flag(
        "repeated",
        _NAME,
        "Of several matches take the first or last.",
        "prepare: steps.join.repeated",
    ),
    _flag("select", _LIST, "Then keep only these columns.", "prepare: steps.select"),
    _flag("drop", _LIST, "Or remove these.", "prepare: steps.drop"),
    _flag("name", _NAME, "A label for what is made.", "fit prepare review"),
    _flag(
        "seed",
        _WHOLE,
        "The same seed gives the same result.",
        f"fit validation tail-risk instability-map reject-inference experiment {_FORECASTS}",
        "review",
    ),
)

FLAGS = {flag.name: flag for flag in _ALL}
PORTFOLIO_FLAGS = ("reference", "stack", "join")
"""Each names a further portfolio, as --other does."""

READING = {
    "columns": "Names, as a,b,c, for a file with no header.",
    "delimiter": "One character, or a name such as tab.",
    "decimal": "The decimal mark.",
    "encoding": "Such as utf-8 or cp1252.",
    "sheet": "Which sheet of a workbook.",
    "date_format": "Such as %d/%m/%Y.",
    "header_row": "The line with the column names.",
    "footer_rows": "How many lines at the end are not data.",
    "text_columns": "Columns to keep as text, or *.",
    "special_codes": "Numbers that are codes: -9,-8 or fico:9999.",
    "missing_values": "Marks of a missing value: ND1,ND5 or income:-1.",
    "skip_lines": "Lines that are not data, such as 12,40-42.",
}
"""The parameters of an upload."""
