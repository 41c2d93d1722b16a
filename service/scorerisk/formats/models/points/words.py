"""The words and signs of a bin's label, each reduced to one letter for the grammar of ranges.

N a number   X the variable   < l > g  less, at most, more, at least   = equals
- to         & and            F from   B between   U up to
P or more    + plus           M or less            brackets stand for themselves
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from scorerisk.formats.models.points.numbers import Figures

LONGEST_LABEL, MOST_COMMAS = 300, 9
FIGURE = re.compile(
    r"(?:[0-9]+|(?=\.[0-9]))(?:[.,'][0-9]+| [0-9]{3}(?![0-9]))*(?:\.(?![.0-9]))?"
    r"(?:[eE][-+]?[0-9]{1,3})?"
)
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("≤≦⩽", "<=")
    | dict.fromkeys("≥≧⩾", ">=")
    | {"∞": "inf", "\u2019": "'", "\u301c": "~", "\u27e8": "[", "\u27e9": "]"}
)
_MORE = "more|over|above|older|higher|greater|longer|later|up|upwards?"
_LESS = "less|under|below|younger|lower|fewer|shorter|earlier"
_THAN_MORE = "(?:more|greater|higher|older|longer|larger) than"
_THAN_LESS = "(?:less|lower|younger|fewer|shorter|smaller) than"
_AT_END = r"(?! ?(?:to|than)\b| ?\W{0,3}\d)"
_WORDS = {
    "P": rf"(?:(?:or|and|&) (?:{_MORE})|(?:und|oder) (?:mehr|älter)|(?:et|ou) plus|o más){_AT_END}",
    "M": rf"(?:(?:or|and|&) (?:{_LESS})|(?:und|oder) weniger|(?:et|ou) moins|o menos){_AT_END}",
    "l": rf"{_THAN_LESS} or equal(?: to)?|not? {_THAN_MORE}|at most|not (?:over|above|exceeding)"
    "|up to and including|höchstens|le",
    "g": rf"{_THAN_MORE} or equal(?: to)?|not? {_THAN_LESS}|at least|not (?:under|below)"
    "|mindestens|au moins|ge",
    "<": rf"{_THAN_LESS}|under|below|before|up to but not including|unter|weniger als|moins de"
    "|menos de|lt",
    ">": rf"{_THAN_MORE}|over|above|after|exceeding|über|mehr als|plus de|más de|gt",
    "U": "up ?to|until|bis(?: zu)?|jusqu'à|hasta",
    "F": "from|von|ab|desde",
    "B": "between|zwischen|entre",
    "-": "to|through|thru|à",
    "&": "and|but|und|et",
    "+": "plus",
    "I": "inf(?:inity)?",
    "L": "low(?:est)?|lo|min",
    "H": "high(?:est)?|hi|max",
    "?": "not?|non|or|except|excl|excluding|nicht",
}
_SYMBOLS = {"<=": "l", "=<": "l", ">=": "g", "=>": "g", "==": "=", "~": "-", ",": "&", ";": "&"}
_SYMBOLS |= {"&&": "&", "..": "-", "...": "-", "…": "-"}
_POWERS = {"%": -2, "percent": -2, "pct": -2, "k": 3, "thousand": 3, "tsd": 3, "bn": 9}
_POWERS |= dict.fromkeys(["m", "mm", "mn", "mio", "million", "millions"], 6) | {"billion": 9}
_UNITS = {
    "years": r"(?:years?|yrs?)(?: old| of age)?|y|jahren?|jahr|ans?|años?",
    "months": r"months?|mos?|mths?|monaten?|monat|mois|mes(?:es)?",
    "weeks": r"weeks?|wks?",
    "days": r"days?(?: past due)?|dpd|d|tagen?|jours?|días?",
    "times": r"times?|x|accounts?|loans?|cards?|[ie]nquir(?:y|ies)|child(?:ren)?|depend[ae]nts?",
}
_LETTER = r"[^\W\d]"
_TOKEN = re.compile(
    " ?(?:"
    + "|".join(f"(?P<w{at}>{each})(?!{_LETTER})" for at, each in enumerate(_WORDS.values()))
    + rf"|(?P<symbol><=|=<|>=|=>|==|&&|\.{{2,3}}|[-+<>=~,;&…()\[\]])|(?P<figure>{FIGURE.pattern}))",
    re.IGNORECASE,
)
_UNIT = re.compile(
    " ?(?:"
    + "|".join(f"(?P<{unit}>{each})" for unit, each in _UNITS.items())
    + r")\b(?:\.(?!\.))?",
    re.IGNORECASE,
)
_POWER = re.compile(rf" ?(%|(?:{'|'.join(_POWERS)})(?!{_LETTER}))", re.IGNORECASE)
_CURRENCY = re.compile(rf" ?([A-Z]{{0,2}}\$|[€£¥₹]|{_LETTER}{{2,3}}(?!{_LETTER}))(?:\.(?![.\d]))?")
_NAME = re.compile(rf" ?({_LETTER}[\w.]*)")


@dataclass(frozen=True)
class Token:
    kind: str
    text: str = ""
    sign: int = 1
    suffix: str = ""
    """Of a number: `%`, `k` and the like."""

    @property
    def power(self) -> int:
        return _POWERS.get(self.suffix, 0)


def tidy(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).translate(_SIGNS).split())


def _amounts(word: str) -> list[str]:
    """A word is a currency if the reader of numbers takes one of these for 1."""
    return [f"1 {spelling}" for spelling in (word, word.upper(), word.title())]


def numbers_in(label: str) -> Iterator[str]:
    """All that reading the label may try as a number, so that a table's can go in one pass."""
    text = tidy(label[:LONGEST_LABEL])
    for figure in FIGURE.findall(text):
        yield figure
        for comma in list(re.finditer(",", figure))[:MOST_COMMAS]:
            yield from (figure[: comma.start()], figure[comma.end() :])
    for word in _CURRENCY.findall(text) if re.search(r"\d", text) else ():
        yield from _amounts(word)


def tokens_of(label: str, variable: str, figures: Figures) -> tuple[list[Token], set[str]]:
    """Of a tidy label, with its units and currencies set apart."""
    tokens: list[Token] = []
    units: set[str] = set()
    for token in _scan(label, tidy(variable).lower(), figures):
        last = tokens[-1].kind if tokens else ""
        if token.kind == "unit":
            units.add(token.text)
        elif token.kind == last == "X":
            tokens[-1] = Token("X", f"{tokens[-1].text} {token.text}")
        elif token.kind == "N" and last == "sign":
            tokens[-1] = replace(token, sign=tokens[-1].sign)
        else:
            tokens.append(token)
    return tokens, units


def _scan(label: str, variable: str, figures: Figures) -> Iterator[Token]:
    at, last = 0, ""
    while at < len(label):
        after_number = last in ("N", "P", "M", "+")
        token, at = _own_name(label, at, variable, after_number=after_number) or _next(
            label, at, figures, after_number=after_number
        )
        if token.kind != "unit":
            last = token.kind
        yield token


def _own_name(label: str, at: int, name: str, *, after_number: bool) -> tuple[Token, int] | None:
    """It may hold any sign or word, as `debt-to-income` does. In `2 loans` it is a unit."""
    start = at + (label[at] == " ")
    end = start + len(name)
    is_word = name[:1].isalpha() and not re.match(r"\w", label[end : end + 1])
    if not is_word or label[start:end].lower() != name or (after_number and _UNIT.match(label, at)):
        return None
    if re.match(" ?[<>=]", label[end:]) or label[:at].endswith(("<", ">", "=")):
        return Token("X", name), end
    return (Token("unit", name), end) if after_number else None


def _next(label: str, at: int, figures: Figures, *, after_number: bool) -> tuple[Token, int]:
    if after_number and (found := _UNIT.match(label, at)):
        return Token("unit", found.lastgroup or ""), found.end()
    if found := _TOKEN.match(label, at):
        if figure := found["figure"]:
            power = _POWER.match(label, found.end())
            return Token("N", figure, 1, power[1].lower() if power else ""), (power or found).end()
        if symbol := found["symbol"]:
            if symbol in "-+" and not after_number and label[found.end() :][:1].strip():
                return Token("sign", sign=-1 if symbol == "-" else 1), found.end()
            return Token(_SYMBOLS.get(symbol, symbol)), found.end()
        kind = list(_WORDS)[int((found.lastgroup or "")[1:])]
        if kind in "ILH":
            return Token("N", "inf", -1 if kind == "L" else 1), found.end()
        return Token(kind), found.end()
    found = _CURRENCY.match(label, at)
    if found and any(figures.number(each, ".") == 1 for each in _amounts(found[1])):
        return Token("unit", found[1].upper()), found.end()
    if found := _NAME.match(label, at):
        return Token("X", found[1].lower()), found.end()
    return Token("?"), len(label)


_RANGE_WORD = re.compile(
    r"\b(?:"
    + "|".join(_WORDS[kind] for kind in "PM")
    + "|than|under|over|above|below|before|after|since|until|till|between|from|through|thru"
    "|up ?to|least|most|within|exceed\\w*|plus|onwards?|upwards?|older|younger|more|less|fewer"
    "|min|max|minimum|maximum|unter|über|bis|mehr|weniger|mindestens|höchstens|moins|menos|más"
    r"|hasta|desde)\b",
    re.IGNORECASE,
)
_NUMBER_WORD = re.compile(
    r"\b(?:zero|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|(?:thir|four|fif|six"
    r"|seven|eigh|nine)teen|(?:twen|thir|for|fif|six|seven|eigh|nine)ty|hundred|thousand|million"
    r"|an? (?:year|month|week))\b",
    re.IGNORECASE,
)
_ALONE = re.compile(rf"(?<![\w.,']){FIGURE.pattern}")
_RANGE_SIGN = re.compile(
    r"[<>~…]|\.\.|\binf\b|(?<![a-z\d])\d[\d.,]* ?[a-z%]{0,6} ?[-+]$|^[(\[\]].*[,;-]"
    r"|\d ?[a-z%]{0,6} ?(?:-|\bto\b) ?(?:\W{0,2}\d|(?:high|hi|max)\b)|\b(?:low|lo|to) ?-? ?\W?\d"
    r"|\d ?\+|^[!=≠]=? ?-?\d|^\d+0'?s$",
    re.IGNORECASE,
)
_WITHOUT_DIGITS = re.compile(
    r"[-+]?inf(?:inity)?|[(\[\]] ?-inf.*|low ?- ?high|[<>]=? ?\w[^<>]*"
    r"|[a-z]\d? ?(?:-|to) ?[a-z]\d?",
    re.IGNORECASE,
)
_MONTH = (
    "(?:jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|janv|févr|avr|juin|juil"
    "|août|déc|ene|abr|ago|dic)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember|s)?"
)
_DATE = re.compile(
    rf"(?<![\d.,])(?:(?:19|20)\d\d([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:19|20)?\d\d"
    rf"|\d\d?/\d{{1,4}}|(?:19|20)\d\d[-/](?:0\d|1[0-2]))(?![\d.,])"
    rf"|\d\.?[-/ ]?{_MONTH}(?![a-z])|\b{_MONTH}\.?[-/ ]?\d|\d月",
    re.IGNORECASE,
)


_NAMED_CODE = re.compile(rf"\d+(?: ?[-:.)=] ?{_LETTER}|(?:st|nd|rd|th) )", re.IGNORECASE)
"""`1 - Owner` and `2nd lien` are levels, whose number is only their place."""


def are_named_codes(labels: list[str]) -> bool:
    """`3 - High` could be a range, but not beside `1 - Low`."""
    return all(re.fullmatch(r"\d+ ?- ?[^\d<>+=]+", label) for label in labels) and any(
        not re.search(r"(?i)- ?(high(est)?|hi|max|inf(inity)?)$", label)
        and not _RANGE_WORD.search(label)
        for label in labels
    )


_RATING = r"(?:A{1,3}|B{1,3}|C{1,3}|D|(?:Aaa|Aa|A|Baa|Ba|B|Caa|Ca)[1-3]?)[-+]?"
_MANY_LEVELS = re.compile(
    rf"{_RATING} ?(?:-|to) ?{_RATING}|(?i:{_MONTH} ?(?:-|to) ?{_MONTH}|\d+(?:x{{2,}}|\*+)"
    r"|(?:<>|!=|≠).+|(?:(?:all|any|anything|everything) (?:but|except)|except|other than) .+)"
    rf"|{_RATING} (?:or|and) (?:better|worse|above|below|higher|lower)"
)
_SIGN_WORDS = {"negative", "zero", "positive"}


def rules_for_levels(labels: list[str]) -> list[str]:
    """Those that stand for many values without naming them: `AAA to A`, `10xxx`, `all but A`."""
    if set(map(str.lower, labels)) >= _SIGN_WORDS:
        return [label for label in labels if label.lower() in _SIGN_WORDS]
    return [label for label in labels if _MANY_LEVELS.fullmatch(tidy(label)[:LONGEST_LABEL])]


def looks_like_a_date(label: str) -> bool:
    return _DATE.search(tidy(label)[:LONGEST_LABEL]) is not None


def looks_like_a_range(label: str) -> bool:
    """Generous, since a range that is taken for a level scores everybody as `Other`."""
    text = tidy(label)[:LONGEST_LABEL]
    if any(_WITHOUT_DIGITS.fullmatch(part) for part in (text, *text.split(", "))):
        return True
    if not re.search(r"\d", text):
        numbers = len(_NUMBER_WORD.findall(text))
        return numbers > 0 and bool(
            _RANGE_WORD.search(text) or re.search("[<>+]", text) or (numbers > 1 and " to " in text)
        )
    if _RANGE_SIGN.search(text) or looks_like_a_date(text):
        return True
    return bool(_ALONE.search(text) and _RANGE_WORD.search(text)) or (
        any(len(_ALONE.findall(part)) > 1 for part in re.split(r"[,;|/]| or | and ", text))
    )


def ranges_in_other_words(labels: list[str]) -> list[str]:
    """Those that only their company gives away: `do 25` and `nad 25`, or 0, 1 and `2 vagy több`."""
    parts = (part for label in labels for part in re.split(", | or ", label))
    texts = {part: tidy(part)[:LONGEST_LABEL] for part in parts}
    worded = {
        label: number[0]
        for label, text in texts.items()
        if (number := _ALONE.search(text))
        and re.search(f"{_LETTER}{{2}}", text)
        and not _NAMED_CODE.match(text)
    }
    if any(text.isdigit() for text in texts.values()):
        return list(worded)
    words = {frozenset(re.findall(f"{_LETTER}+?(?=s?\\b)", texts[label])) for label in worded}
    if len(worded) != 2 or len(words) == 1:
        return []
    low, high = sorted(int(re.sub(r"\D", "", each)) for each in worded.values())
    is_whole = all(each.isdigit() for each in worded.values())
    return list(worded) if high - low <= 1 or not is_whole else []
