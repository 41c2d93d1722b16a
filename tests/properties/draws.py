"""Figures that rest on seeded draws, such as folds, bootstraps and simulations.

A draw goes to a row or a variable by its position. So a new order acts on these figures as a new
seed would, and they can be held only to their sampling error.
"""

import math
import re
from functools import cache

from tests.properties.answers import assert_same, differences, is_number, is_under, leaves
from tests.properties.cases import CASES, baseline

_SHARES = {
    "*.cross_validated.auc": 0.06,
    "*.cross_validated.calibration_slope": 0.1,
    "*_sampling_interval": 0.1,
}
"""How far a figure that states no error may move, as a share of itself. That of the AUC is twice
its standard error on these books."""


def within(holder, *fields):
    return [f"{holder}.{field}" for field in fields]


def of_a_map(holder):
    return within(holder, "shares", "unstable_*", "regions", "edges", "profiles")


@cache
def _moved_by_seed(name, seed):
    reseeded = CASES[name].with_keywords(seed=seed).answer()
    return list(differences(leaves(baseline(name)), leaves(reseeded)))


def _moves_with_the_seed(name, pattern):
    moved = (path for seed in (1, 2) for path in _moved_by_seed(name, seed))
    return any(is_under(path, [pattern]) for path in moved)


def _allowed_move(path, expected, actual):
    """From the error that the answer states beside the figure. None if there is none."""
    if is_number(expected.get(f"{path}_error")) and is_number(actual.get(f"{path}_error")):
        return 4 * math.hypot(expected[f"{path}_error"], actual[f"{path}_error"])
    if is_under(path, ["*.tail"]):  # whose errors take the points of one curve as independent
        return None
    if path.endswith(".unstable_share"):
        points = expected[path.replace("unstable_share", "points")]
        return 3 * math.sqrt(expected[path] * (1 - expected[path]) / points)
    # These errors are of the sample of loans, of which the draws' error is a small part.
    for error_path in (f"{path}_se", re.sub(r"\.estimate$", ".standard_error", path)):
        if error_path != path and is_number(expected.get(error_path)):
            return 2 * expected[error_path]
    for interval in ("sampling_interval", "interval"):
        low, high = (expected.get(f"{path}_{interval}[{end}]") for end in (0, 1))
        if is_number(low) and is_number(high):
            return (high - low) / 2
    for pattern, share in _SHARES.items():
        if is_under(path, [pattern]):
            return share * abs(expected[path])
    return None


def assert_same_but_for_draws(name, expected, actual, drawn, tolerance=1e-9):
    """`drawn` has patterns of paths. Each must be shown to move with the case's seed."""
    __tracebackhide__ = True
    expected, actual = leaves(expected), leaves(actual)
    moved = {
        path: pair
        for path, pair in differences(expected, actual, tolerance).items()
        if is_under(path, drawn)
    }
    assert_same(
        {path: value for path, value in expected.items() if path not in moved},
        {path: value for path, value in actual.items() if path not in moved},
        tolerance,
    )
    for pattern in drawn:
        if not _moves_with_the_seed(name, pattern):
            raise AssertionError(f"{pattern} does not move with the seed, so must be held exactly")
    for path, (before, after) in moved.items():
        if is_number(before) and is_number(after):
            allowed = _allowed_move(path, expected, actual)
            if allowed is not None and abs(after - before) > allowed:
                raise AssertionError(f"{path} moved from {before} to {after}, past {allowed}")
