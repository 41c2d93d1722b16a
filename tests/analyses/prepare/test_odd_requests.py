"""Any steps on any columns give a portfolio that can be stored, or a refusal."""

import random

from pydantic import ValidationError

from scorerisk.errors import InputError
from tests.support.preparing import Prepared, read

COLUMNS = {
    "id": ["1", "2", "2", "3"],
    "n1": ["1.10", "None", "-0", "9999"],
    "n2": ["1e300", "", "5%", "1,200.5"],
    "padded": ["01", "NA", "2", ""],
    "text": ["a", "A", "", "NULL"],
    "flag": ["true", "", "FALSE", "true"],
    "none": ["", "", "", ""],
    "day": ["0001-01-01", "2024-02-29 10:00", "", "9999-12-31"],
    "month": ["2024-01", "2024-02", "2024-03", ""],
    "digits": ["202401", "202404", "202407", "202410"],
    "quarter": ["2023Q4", "2024Q1", "NA", "2024Q2"],
    "year": ["2023", "2024", "2025", "2026"],
    "long": ["12345678901234567890", "1", "2", "3"],
}
VALUES = [
    0,
    1,
    -1.5,
    1e300,
    10**30,
    10**400,
    True,
    "",
    " ",
    "a",
    "NA",
    "01",
    "2024",
    "2024-02",
    "\0",
]
VALUES += ["2024Q1", "9999-12-31", "0001-01-01", "\u0663", "1e999"]


def portfolio(names):
    rows = [names, *zip(*COLUMNS.values(), strict=True)]
    text = "".join(";".join(row) + "\n" for row in rows)
    return read(text, special_codes="n1:9999" if names[1] == "n1" else None)


def any_step(draw):
    def name():
        return draw.choice(list(COLUMNS))

    def value():
        return draw.choice(VALUES)

    def some(**options):
        return {key: each for key, each in options.items() if draw.random() < 0.4}

    def key():
        return {"column": name()} | some(other=name())

    def one(**options):
        return dict([draw.choice(list(options.items()))])

    join = {"portfolio_id": draw.choice("bc"), "repeated": "last"} | some(unmatched="drop")
    spans = some(period=draw.choice(["day", "year"]), other_period="quarter", lag=1200, carry=9)
    on = [key() | some(compare=draw.choice(["exact", "loose"])) for _ in range(draw.randint(1, 2))]
    test = one(one_of=[value(), value()], missing=True, at_most=value(), above=value())
    along = {"direction": "forward", "time": name()} | some(account=name())
    wide = {"columns": draw.choice([["n"], {"x": [name(), name()], "y": [None, name()]}])}
    return draw.choice(
        [
            {"join": join | {"on": on}},
            {"join": join | {"by_date": key() | spans} | some(on=on[:1])},
            {
                "stack": {"portfolio_id": draw.choice("bc")}
                | some(labels=[value(), value()][: draw.randint(1, 2)], source_column=name())
            },
            {"wide_to_long": wide | some(periods=[value(), value()], account="card")},
            {"filter": {draw.choice(["keep", "drop"]): [{"column": name()} | test]}},
            {
                "fill": {"column": name()}
                | draw.choice([along, one(value=value(), from_column=name())])
            },
            {"clip": {"column": name()} | one(lower=value(), upper=value())},
        ]
    )


def test_no_request_ends_in_a_fault():
    names, draw, made = list(COLUMNS), random.Random(0), 0
    ours, shifted = portfolio(names), portfolio(names[3:] + names[:3])
    for _ in range(150):
        steps = [any_step(draw) for _ in range(draw.randint(1, 3))]
        try:
            found = Prepared(ours, *steps, b=ours, c=shifted)
        except (InputError, ValidationError):
            continue
        assert (found.portfolio.types, len(found.table)) == (found.made.types, found.result.rows), (
            steps
        )
        assert all(len(found.written(each)) == found.result.rows for each in found.made.names)
        made += 1
    assert made > 20
