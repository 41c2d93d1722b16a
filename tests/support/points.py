"""Points tables written from a known scorecard, in the notations that people and tools use."""

import csv
import io
import math
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from scorerisk.checks.model_import import import_model
from scorerisk.checks.scores import score_applications
from scorerisk.formats.models.import_options import ImportOptions

SCALING = {"base_score": 600, "base_odds": 50, "points_to_double": 20}

# The side that includes an edge, then the first, a middle and the last bin. `c` is the last value
# before `b`, and `d` the first after `a`, for those who write whole numbers without overlap.
NOTATIONS = [
    ("left", "(-inf, {b})", "[{a}, {b})", "[{a}, inf)"),
    ("left", "[-inf,{b})", "[{a},{b})", "[{a},inf)"),
    ("left", "[-inf ~ {b})", "[{a} ~ {b})", "[{a} ~ inf)"),
    ("left", "{name}< {b}", "{a}<= {name}< {b}", "{a}<= {name}"),
    ("left", "low-<{b}", "{a}-<{b}", "{a}-high"),
    ("left", "under {b}", "{a} to {c}", "{a} and over"),
    ("left", "less than {b}", "{a} but less than {b}", "{a} or more"),
    ("left", "< {b}", "{a} \u2013 {c}", "{a}+"),
    ("left", "up to {c}", "{a}-{c}", "at least {a}"),
    ("left", "x < {b}", "x ≥ {a} & x < {b}", "x ≥ {a}"),
    ("left", "bis {c}", "{a} bis {c}", "ab {a}"),
    ("left", "<{b}", "{a}-{b}", "{a}+"),
    ("left", "do {c}", "od {a} do {c}", "od {a}"),
    ("left", "{b} alatt", "{a} és {c} között", "{a} vagy több"),
    ("right", "]-∞;{b}]", "]{a};{b}]", "]{a};+∞["),
    ("right", "(-Inf, {b}]", "({a}, {b}]", "({a}, Inf]"),
    ("right", "≤ {b}", "{d} to {b}", "over {a}"),
    ("right", "{b} or less", "more than {a} up to {b}", "more than {a}"),
    ("right", "low-{b}", "{a}<-{b}", "{a}<-high"),
    ("right", "<= {b}", "between {d} and {b}", "> {a}"),
    ("right", "up to {b}", "{a} - {b}", "above {a}"),
]
LOCALES = [(".", ""), (".", ""), (".", ","), (",", "."), (",", " "), (",", ""), (".", "'")]
# The size of one step, how many of them the edges range over, and the ways to write a number.
QUANTITIES = [
    ("1", (1, 90), ["{}", "{}", "{} years", "{} months"]),
    ("1", (-40, 40), ["{}"]),
    ("1", (500, 9_000), ["{}", "${}", "{} €"]),
    ("500", (1, 4_000), ["{}", "{}", "€{}", "{} EUR", "£ {}", "k"]),
    ("0.01", (1, 150), ["{}", "%"]),
    ("0.125", (-20, 60), ["{}"]),
]
LEVELS = ["Own", "Rent", "Mgr", "Self", "A11", "Bachelor's", "car (new)", "Győr", "B 2", "None"]
JOINTS = [", ", ",", "; ", " | ", "%,%", " / ", " or ", "array"]
HEADERS = [
    ("variable", "bin", "points"),
    ("Characteristic", "Attribute", "Score"),
    ("name", "value", "score"),
    ("", "", "Scorecard Points"),
]


def imported(content, **options):
    """The spec and its warnings."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "model")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_model(path, ImportOptions(**options))


def scores(spec, applications):
    return [each.score for each in score_applications(spec.to_model(), applications)]


def as_csv(rows, delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue()


def table_of(*bins, name="x"):
    """The bins score 1, 2, 3 and so on."""
    return as_csv([HEADERS[0], *((name, each, at) for at, each in enumerate(bins, 1))])


@dataclass
class Card:
    """`truth` has, for each variable, values with the points that the scorecard gives them."""

    constant: float
    rows: list = field(default_factory=list)
    truth: dict = field(default_factory=dict)
    content: str = ""
    decimal: str = "."
    sides: set = field(default_factory=set)

    def cases(self):
        """Applications that between them try every value, and their scores."""
        for at in range(max(map(len, self.truth.values()))):
            chosen = {name: own[at % len(own)] for name, own in self.truth.items()}
            application = {name: value for name, (value, _) in chosen.items()}
            yield application, self.constant + sum(points for _, points in chosen.values())


def written(number, locale):
    text = f"{Decimal(number).normalize():,f}"
    return text.translate({ord("."): locale[0], ord(","): locale[1]})


def random_card(random):
    locale = random.choice(LOCALES)
    step = Decimal(random.choice(["1", "1", "0.5", "0.01"]))

    def points():
        return random.randint(-40, 200) * step

    card = Card(0.0, decimal=locale[0])
    if random.random() < 0.4:
        card.rows.append((random.choice(["Base points", "intercept"]), "", constant := points()))
        card.constant = float(constant)
    for name in random.sample(
        ["age", "income", "util", "job", "time at bank"], random.randint(1, 3)
    ):
        make = _add_levels if random.random() < 0.3 else _add_ranges
        make(card, name, random, locale, points)
    once, rows = random.random() < 0.4, [random.choice(HEADERS)]
    for at, (name, label, value) in enumerate(card.rows):
        is_repeat = once and at and card.rows[at - 1][0] == name
        rows.append(("" if is_repeat else name, label, written(value, locale)))
    delimiters = ";;\t" if locale[1] == "." else ";;\t," if locale[0] == "," else ",,,;\t"
    card.content = as_csv(rows, random.choice(delimiters))
    return card


def _add_ranges(card, name, random, locale, points):
    side, first, middle, last = random.choice(NOTATIONS)
    size, ends, dresses = random.choice(QUANTITIES)
    size, dress = Decimal(size), random.choice(dresses)
    edges = sorted(size * each for each in random.sample(range(*ends, 3), random.randint(1, 4)))
    unit = Decimal("0.001") if size == Decimal("0.125") else min(size, Decimal(1))

    def text(number):
        if dress in "k%":
            return written(number.scaleb(-3 if dress == "k" else 2), locale) + dress
        return dress.format(written(number, locale))

    labels, truth = [], []
    for low, high in pairwise([None, *edges, None]):
        ends = {} if low is None else {"a": text(low), "d": text(low + unit)}
        ends |= {} if high is None else {"b": text(high), "c": text(high - unit)}
        form = first if low is None else last if high is None else middle
        labels.append([form.format(name=name, **ends), value := points()])
        start = high - 7 * size if low is None else low + unit * (side == "right")
        stop = low + 7 * size if high is None else high - unit * (side == "left")
        truth += [(float(each), float(value)) for each in (start, start + unit, stop)]
    joint = random.choice([", ", " or ", "%,%"])
    for value, words in ((None, ["Missing", "_MISSING_", "nan"]), (-999, ["-999"])):
        if random.random() < 0.25:
            shared = random.choice(labels)
            shared[0] += joint + random.choice(words)
            truth.append((value, float(shared[1])))
        elif random.random() < 0.4:
            labels.append([random.choice(words), own := points()])
            truth.append((value, float(own)))
    if random.random() < 0.4:
        labels.append(["Other", points()])
    if random.random() < 0.2:
        random.shuffle(labels)
    card.rows += [(name, *each) for each in labels]
    card.truth[name] = truth
    card.sides.add(side)


def _add_levels(card, name, random, locale, points):
    levels, joint, truth = random.sample(LEVELS, 6), random.choice(JOINTS), []
    for start, stop in pairwise([0, *sorted(random.sample(range(1, 6), 2)), 6]):
        group, value = levels[start:stop], points()
        label = f"[{' '.join(map(repr, group))}]" if joint == "array" else joint.join(group)
        card.rows.append((name, label, value))
        truth += [(each, float(value)) for each in group]
    others = ["Other", "else", "_UNKNOWN_"]
    for value, words in ((None, ["Missing", "_MISSING_"]), ("unseen", others)):
        if random.random() < 0.6 or (value and joint in (" / ", " or ")):
            card.rows.append((name, random.choice(words), own := points()))
            truth.append((value, float(own)))
    card.truth[name] = truth


def assert_scores_as_its_truth(spec, card):
    applications, expected = zip(*card.cases(), strict=True)
    for application, found, right in zip(
        applications, scores(spec, applications), expected, strict=True
    ):
        assert math.isclose(found, right, abs_tol=1e-7), (card.content, application, found, right)
