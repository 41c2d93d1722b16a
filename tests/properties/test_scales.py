"""A new unit of money, or a new scale of sampling weights, scales the totals and nothing else."""

import math
import re

import numpy as np
import pytest

from scorerisk.analyses.registry import KINDS
from tests.properties import books
from tests.properties.answers import assert_same, by_variable, is_number, is_under, leaves
from tests.properties.cases import CASES, EXAMPLES, SAMPLED, baseline

AMOUNTS = [
    "*exposure",
    "*expected_loss",
    "*at_stake",
    "*.rwa",
    "*.model_risk",
    "*.money",
    "*.swaps.*.profit",
]
"""Totals over loans, which grow with the weights as well."""

LOSSES = [
    *(f"*.{name}" for name in ("var", "es", "historical", "historical_es", "losses", "threshold")),
    *(f"*.{name}_{part}" for name in ("var", "es") for part in ("*interval", "error")),
    *(f"*.{name}" for name in ("mean", "mean_error", "sd", "sd_error", "lower", "middle_interval")),
    *(f"*.tail.{name}" for name in ("scale", "scale_se", "end_point")),
    *(f"*.{name}" for name in ("*_loss", "loss", "saving", "saving_interval", "loss_if_default")),
    *(f"*.{name}" for name in ("*capital", "*capital_error", "expected_while_open")),
    "*.var_by_threshold.scale",
    "*.mean_excess.mean_excess",
    "*.histogram.low",
    "*.histogram.high",
]
NOT_LOSSES = ["result.systematic", "*.bounds", "*.bands", "*.forecast_error"]
"""Where those names stand for rates."""

OF_THE_AMOUNT_AS_A_VARIABLE = [
    "tables.*.c_amount",
    "*.radii.c_amount",
    "*.bounds.c_amount",
    "*.c_amount.errors.edges",
    *(f"*.c_amount.{name}" for name in ("edge", "edges", "low", "high", "suggested_radius")),
    *(f"*.c_amount.{name}" for name in ("minimum", "maximum")),
]
PER_UNIT_OF_MONEY = [
    "*.information_per_loss",
    "*.methods.*.c_amount.estimate",
    "*.methods.*.c_amount.*standard_error",
]

LOANS_STOOD_FOR = [
    "*.loans",
    "*.excess_defaults",
    "*.swaps.*.count",
    "*.swaps.*.defaults",
    "*.bins.goods",
    "*.bins.bads",
]

_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)( million| billion)?")
_WORDS = {"": 1, " million": 1e6, " billion": 1e9}


def numbers_in(text):
    return [float(digits.replace(",", "")) * _WORDS[word] for digits, word in _NUMBER.findall(text)]


def is_text_in_new_unit(old, new, factor):
    """Whether the words are the same, and each number is the same or scaled and rounded."""
    if old == new:
        return True
    if not isinstance(new, str) or _NUMBER.sub("#", old) != _NUMBER.sub("#", new):
        return False
    pairs = zip(numbers_in(old), numbers_in(new), strict=True)
    return all(
        after == before or math.isclose(after, before * factor, rel_tol=0.01)
        for before, after in pairs
    )


def in_new_unit(before, after, factor, power_of):
    """What the leaves should be. `power_of(path)` is 1 for what scales, and 0 for what stays."""
    expected = {}
    for path, value in before.items():
        if is_number(value):
            expected[path] = value * factor ** power_of(path)
        elif isinstance(value, str) and is_text_in_new_unit(value, after.get(path), factor):
            expected[path] = after[path]
        else:
            expected[path] = value
    return expected


def whatever_scaled(before, after):
    """For a kind of which nothing is stated here: each figure must either stay or scale."""
    return lambda path: 0 if after.get(path) == pytest.approx(before[path], rel=1e-9) else 1


def multiplied(case, columns, factor):
    def scaled(frame):
        return frame.assign(**{name: frame[name] * factor for name in columns if name in frame})

    return case.changed(frame=scaled)


def flat(answer):
    """The leaves by variable. In a path, the edges of a bin of amounts lose their last zeros."""
    return {
        re.sub(r"(?<=c_amount=)[(\[][^)]*\)", lambda label: _unitless(label[0]), path): value
        for path, value in leaves(by_variable(answer)).items()
    }


def _unitless(label):
    return re.sub(r"0+\b", "", label)


def power_of_money(path):
    if is_under(path, PER_UNIT_OF_MONEY):
        return -1
    if is_under(path, AMOUNTS + OF_THE_AMOUNT_AS_A_VARIABLE):
        return 1
    return 1 if is_under(path, LOSSES) and not is_under(path, NOT_LOSSES) else 0


def take_histograms(flat_answer):
    """Takes a forecast's histograms out, and gives the mean and the width of a bin of each."""
    parts = {}
    for path in list(flat_answer):
        if match := re.fullmatch(r"(.*\.histogram)\.(edges|shares)\[\d+\]", path):
            parts.setdefault(match[1], {}).setdefault(match[2], []).append(flat_answer.pop(path))
    summaries = {}
    for path, histogram in parts.items():
        edges = np.array(histogram["edges"])
        summaries[path] = (edges[1:] + edges[:-1]) / 2 @ histogram["shares"], edges[1] - edges[0]
    return summaries


@pytest.mark.parametrize("name", CASES)
def test_the_unit_of_money(name):
    case = CASES[name]
    # A simulation sums in single precision, which only a power of two leaves as it was.
    factor = 1_024 if KINDS[case.kind].takes_hazard else 1_000
    before, after = flat(baseline(name)), flat(multiplied(case, books.MONEY, factor).answer())

    # Losses that are whole numbers get bins of a whole width, so the bins may be drawn anew.
    old_histograms, new_histograms = take_histograms(before), take_histograms(after)
    assert old_histograms.keys() == new_histograms.keys()
    for path, (mean, width) in old_histograms.items():
        assert new_histograms[path][0] / factor == pytest.approx(mean, abs=width / 2), path

    power_of = whatever_scaled(before, after) if name in EXAMPLES else power_of_money
    expected = in_new_unit(before, after, factor, power_of)
    for path in expected:
        if path.endswith(".tail.log_likelihood"):  # of a density, which is per unit of money
            exceedances = before[path.replace("log_likelihood", "exceedances")]
            expected[path] -= exceedances * math.log(factor)
    assert_same(expected, after)


WEIGHTED = [name for name, case in CASES.items() if "weight_is" in case.keywords]


@pytest.mark.parametrize("factor", [20, 0.01])
@pytest.mark.parametrize("name", WEIGHTED)
def test_the_scale_of_sampling_weights(name, factor):
    case = CASES[name]
    before = leaves(baseline(name))
    after = leaves(multiplied(case, [SAMPLED["weight"]], factor).answer())

    def power_of_weights(path):
        return 1 if is_under(path, AMOUNTS + LOANS_STOOD_FOR) else 0

    power_of = whatever_scaled(before, after) if name in EXAMPLES else power_of_weights
    assert_same(in_new_unit(before, after, factor, power_of), after)


def test_each_kind_that_takes_sampling_weights_has_a_case_with_them():
    taking = {case.kind for case in CASES.values() if case.takes("weight_is")}
    assert taking == {CASES[name].kind for name in WEIGHTED}
