import numpy as np
import pytest

from scorerisk.formats.values.special_codes import likely_codes

DRAW, ROWS = np.random.default_rng(0), 4_000
CLEAN = {
    "fico": DRAW.normal(700, 50, ROWS).round().clip(300, 850),
    "income": DRAW.lognormal(10, 0.8, ROWS).round(-2),
    "count": DRAW.poisson(1.5, ROWS).astype(float),
    "age": DRAW.integers(18, 90, ROWS).astype(float),
    "ratio": DRAW.beta(2, 3, ROWS),
    "change": DRAW.normal(0, 30, ROWS).round(),
    "small change": DRAW.poisson(1, ROWS) - DRAW.poisson(1, ROWS) + 0.0,
    "balance": DRAW.lognormal(7, 1.5, ROWS).round(2) * (DRAW.random(ROWS) < 0.3),
    "percent": DRAW.integers(0, 100, ROWS).astype(float),
    "term": DRAW.choice([12.0, 24, 36, 60, 360], ROWS),
    "flag": DRAW.choice([-1.0, 1], ROWS),
    "capped": DRAW.normal(80, 15, ROWS).round().clip(0, 100),
    "empty": np.full(ROWS, np.nan),
}


@pytest.mark.parametrize("name", CLEAN)
def test_ordinary_columns_have_no_likely_codes(name):
    assert likely_codes(CLEAN[name]) == []


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("fico", [9999]),
        ("fico", [999]),
        ("fico", [0]),
        ("fico", [-1, 9998, 9999]),
        ("fico", [9001, 9002, 9003]),
        ("income", [9_999_999]),
        ("income", [-99]),
        ("count", [-9, -8, -7]),
        ("count", [96, 98]),
        ("age", [999]),
        ("age", [99]),
        ("ratio", [-1]),
        ("ratio", [99.99]),
        ("change", [-999]),
        ("change", [365_243]),
        ("balance", [-9_999_999]),
    ],
)
def test_planted_codes_are_found_until_they_are_declared(name, codes):
    values = CLEAN[name].copy()
    rows = ROWS // 10 if codes == [99] else ROWS // 100
    values[: rows * len(codes)] = np.repeat(codes, rows)
    assert likely_codes(values) == codes
    assert likely_codes(values, codes) == []
