"""Reads a message that has only prose, as all those that earlier releases stored.

A field's description, as a form shows it, is prose of the same sort.

Nothing else takes a message's text apart. A new message needs no entry here: it has a template.
"""

import re

from scorerisk.text.figures import spoken
from scorerisk.text.messages import Message

_PHRASES = {
    "by the `other` rule": "by the model's rule for other levels",
    "values of `x`": "levels of risk",
    "Try other values in `truth`": "Try other true curves",
    'add `"blank": "good"` to `outcome`': "have blanks count as good",
    "list the good ones in `outcome.good`": "say which ones are good",
    "that `outcome.bad` names the defaults": "that the right outcomes count as bad",
    "`panel` has neither `duration` nor `opened`": "No column gives an account's age or opening",
    "or use `opened`": "or give the opening date",
    "`panel` has no `closed`": "No column marks closures",
    "set `closures` to false": "turn closures off",
    "Name the column in `panel.closed`": "Name the column that marks closures",
    "a rate for each period in `closures`": "a rate of closure for each period",
    "`integer` or `bounds` names": "The stability policy names",
    "list it in `categorical`": "have it treated as categorical",
    "list it in `numeric`": "have it treated as numeric",
    "say so in `periods`": "list the periods in order",
    "`by_date` has other rules": "The join can use other rules",
    "`behavioural` is empty": "No variable was named as behavioural",
    "and `combined` leaves it out": "and the combined figures leave it out",
    "`periods_a_year` overrides this": "Give the number of periods in a year to change that",
    " `process.fitted_as` has the counts.": "",
    "; `process.explosive` has the counts": "",
    "Set `systematic.sd` or `systematic.asset_correlation`": (
        "Give their size or an asset correlation"
    ),
    "Compare VaR with `historical`, and look at `var_by_threshold`": (
        "Compare the VaR with the observed quantile, and see how it moves with the threshold"
    ),
    "the observed quantile, `historical`": "the observed quantile",
    "Do not rely on `mixture`": "Do not rely on the mixture method",
    'add `"weight_is": "sampling"`': "say that they are sampling weights",
    "`higher_score_is` sets another reading": "Then say that a higher score is safer",
    "Give the whole scale in `grade_order`": "Give the whole rating scale",
    "More years of data in `period`": "More years of data",
    "The reference lacks `segment`": "The reference lacks the column of segments",
    "`base_score`, `base_odds` and `points_to_double`": (
        "its base score, its base odds and the points that double the odds"
    ),
}
_LISTS_CODES = ("imputation_warnings", "bootstrap_failures")
_WORD_BREAK = re.compile("(?<=[a-z])_(?=[a-z])")
_MILLIONS = re.compile(r"\d{1,3}(,\d{3}){2,}")
_NULL = re.compile(r"\b(is|are) null\b")
_ANOTHER_READING = re.compile(r"`[^`]*` sets another reading")
_PIECE = re.compile(
    r"(?P<backticked>`[^`]+`)"
    # What stands in quotes is the user's own, and stays as it is.
    r"""|(?P<quoted>(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w))"""
    r"|(?P<number>(?<![\w.,])\d(?:\.(?P<decimals>\d{1,15}))?e[-+]\d\d\b)"
    r"|[{}`]"
)


def read_old_message(prose: str, code: str = "") -> Message:
    """The message whose text is `prose`. A few warnings read better if their code is known."""
    values: dict[str, object] = {}
    template = _PIECE.sub(lambda piece: _placeholder(piece, values), prose)
    plain = plain_template(template)
    if code in _LISTS_CODES:
        plain = _WORD_BREAK.sub(" ", plain)
    if code == "closures_in_back_test":  # its expected losses are given to the unit
        plain = _MILLIONS.sub(lambda loss: spoken(float(loss[0].replace(",", ""))), plain)
    return Message(template, plain, **values)


def _placeholder(piece: re.Match[str], values: dict[str, object]) -> str:
    """What stands for the piece in the template. Its value, if it has one, is added to `values`."""
    if piece["backticked"]:
        return piece[0].replace("{", "{{").replace("}", "}}")
    name = f"value_{len(values) + 1}"
    form = f".{len(piece['decimals'] or '')}e"
    if piece["number"] and format(float(piece[0]), form) == piece[0]:
        values[name] = float(piece[0])
        return "{" + f"{name}:{form}" + "}"
    values[name] = piece[0]
    return "{" + name + "}"


def plain_template(template: str) -> str:
    for phrase, words in _PHRASES.items():
        template = template.replace(phrase, words)
    template = _ANOTHER_READING.sub("If that is wrong, say how it is written", template)
    return _NULL.sub(r"\1 not given", template)
