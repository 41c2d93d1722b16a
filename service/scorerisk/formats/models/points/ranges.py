"""A bin's label as a range of numbers: `[25, 40)`, `25<= age< 40`, `25 to 39 years`, `€10k+`."""

import math
import re
from dataclasses import dataclass, field, replace
from decimal import Decimal as Exact
from fractions import Fraction

from scorerisk.formats.models.points.numbers import Figures
from scorerisk.formats.models.points.words import (
    FIGURE,
    LONGEST_LABEL,
    MOST_COMMAS,
    Token,
    tidy,
    tokens_of,
)
from scorerisk.formats.values.numbers import Decimal


@dataclass(frozen=True)
class End:
    value: float
    included: bool
    loose: bool = False
    """The 25 of `18-25` is included, unless the next bin claims it."""
    step: Exact = field(default=Exact(1), compare=False)
    """What one unit of its last written digit is worth."""
    suffix: str = ""


@dataclass(frozen=True)
class Span:
    low: End
    high: End
    units: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()
    """What the label calls the variable."""

    @property
    def is_single(self) -> bool:
        return self.low.value == self.high.value

    @property
    def is_empty(self) -> bool:
        if self.is_single:
            return not (self.low.included and self.high.included)
        return self.low.value > self.high.value

    def holds(self, value: float | Fraction) -> bool:
        return (self.low.value < value or (self.low.included and self.low.value == value)) and (
            value < self.high.value or (self.high.included and self.high.value == value)
        )


NO_LOW, NO_HIGH = End(-math.inf, False), End(math.inf, False)

# In the letters of `points_words`. `a` and `b` are the numbers of the low and the high end, and
# `s` and `t` say whether each is included. Without them an end is loose.
_LOWS = ("X?(?P<s>[>g])(?P<a>N)", "(?P<a>N)(?P<s>[<l])X", "(?P<a>N)(?P<s>P)", "F(?P<a>N)")
_HIGHS = ("X?(?P<t>[<l])(?P<b>N)", "(?P<b>N)(?P<t>[>g])X", "(?P<b>N)(?P<t>M)", "U(?P<b>N)")
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<s>[\[(\]])(?P<a>N)?[-&](?P<b>N)?(?P<t>[\])\[])",
        r"(?P<s>[\[(\]])(?P<a>N)\+(?P<t>[\])\[])",
        "(?P<a>N)(?P<s>[<l])X(?P<t>[<l])(?P<b>N)",
        "(?P<b>N)(?P<t>[>g])X(?P<s>[>g])(?P<a>N)",
        "(?P<a>N)-(?P<b>N)",
        "(?P<a>N)(?P<s><)-(?P<t><)?(?P<b>N)",  # SAS's formats: 25<-40 and 25<-<40
        "B(?P<a>N)[-&](?P<b>N)",
        r"(?P<a>N)\+",
        *_LOWS,
        *_HIGHS,
        *(f"{low}[-&]?{high}" for low in (*_LOWS, "(?P<a>N)") for high in _HIGHS),
        *(f"{high}&{low}" for low in _LOWS[:2] for high in _HIGHS[:2]),
        *(f"{low}-(?P<b>N)" for low in _LOWS),
    )
]
_INCLUDES = {"s": "[glP", "t": "]lgM"}
_IN_BRACKETS = re.compile(rf"\(([€$£]?{FIGURE.pattern}%?)\)")


@dataclass(frozen=True)
class RangeReader:
    variable: str
    mark: Decimal
    figures: Figures

    def span(self, label: str) -> Span | None:
        """None unless every word is understood. A lone number is a span too."""
        if len(label) > LONGEST_LABEL:
            return None
        text = tidy(label)
        if "," not in text or not _IN_BRACKETS.fullmatch(text):  # (1,500) is a range
            text = _IN_BRACKETS.sub(r"-\1", text)
        tokens, units = tokens_of(text, self.variable, self.figures)
        if re.fullmatch(r"[\[(\]]N[\])\[]", "".join(each.kind for each in tokens)):
            return self._cut_at_a_comma(text) if "," in text else self._span(tokens[1:2], units)
        return self._span(tokens, units)

    def _cut_at_a_comma(self, text: str) -> Span | None:
        """In `[1,000,5,000)` one comma parts the ends, and only one of them can."""
        commas = [at for at, each in enumerate(text) if each == ","]
        cuts = (f"{text[:at]};{text[at + 1 :]}" for at in commas if len(commas) <= MOST_COMMAS)
        spans = (self._span(*tokens_of(cut, self.variable, self.figures)) for cut in cuts)
        found = [each for each in spans if each]
        return found[0] if len(found) == 1 else None

    def _span(self, tokens: list[Token], units: set[str]) -> Span | None:
        tokens = _without_sas_sign(tokens)
        shape = "".join(each.kind[0] for each in tokens)
        if re.fullmatch(r"[\[(].*[<>lgPMU].*[\])]", shape):
            tokens, shape = tokens[1:-1], shape[1:-1]
        if re.fullmatch("(X?=)?N", shape):
            end = self._end(tokens[-1], True, loose=shape == "N")
            ends = end, end
        elif found := next(filter(None, (form.fullmatch(shape) for form in _FORMS)), None):
            ends = self._ends(found, tokens)
        else:
            return None
        if ends[0] is None or ends[1] is None or "N" not in shape:
            return None
        names = frozenset(each.text for each in tokens if each.kind == "X")
        span = Span(ends[0], ends[1], frozenset(units), names)
        return None if span.is_empty else span

    def _ends(self, found: re.Match[str], tokens: list[Token]) -> tuple[End | None, End | None]:
        groups = found.groupdict()
        low, high = (tokens[found.start(key)] if groups.get(key) else None for key in "ab")
        if low and high and high.suffix and not low.suffix:
            first, second = (self.figures.number(each.text, self.mark) for each in (low, high))
            if first and second and (high.power < 0 or low.sign * first < high.sign * second):
                low = replace(low, suffix=high.suffix)  # 10-20k, but not 500-1k

        def end(token: Token, side: str) -> End | None:
            sign = groups.get(side)
            return self._end(token, not sign or sign in _INCLUDES[side], loose=not sign)

        return end(low, "s") if low else NO_LOW, end(high, "t") if high else NO_HIGH

    def _end(self, token: Token, included: bool, *, loose: bool) -> End | None:
        if token.text == "inf":
            return NO_HIGH if token.sign > 0 else NO_LOW
        if (number := self.figures.number(token.text, self.mark)) is None:
            return None
        # Through decimal digits, so that 1.1k is 1100 and 7% is the float that 0.07 gives.
        value = token.sign * float(Exact(repr(number)).scaleb(token.power)) + 0.0
        digits, _, exponent = token.text.lower().partition("e")
        decimals = len(digits.partition(self.mark)[2]) - int(exponent or 0)
        step = Exact(1).scaleb(token.power - decimals)
        return End(value, included, loose, step, token.suffix) if math.isfinite(value) else None


def _without_sas_sign(tokens: list[Token]) -> list[Token]:
    """The dash in `25<-40` and `25<-<40` is SAS's `to`, and no minus."""
    kinds = [each.kind for each in tokens]
    if kinds == ["N", "<", "N"] and tokens[2].sign < 0:
        return [*tokens[:2], Token("-"), replace(tokens[2], sign=1)]
    return [Token("-") if each.kind == "sign" and each.sign < 0 else each for each in tokens]
