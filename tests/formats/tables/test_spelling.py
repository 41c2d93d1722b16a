"""A cell's level in a model does not depend on the type that the other rows give its column."""

import random

import numpy as np
import pyarrow as pa
import pytest

from scorerisk.formats.tables import delimited
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.applications import application_columns
from scorerisk.quant.scoring.effects import Categorical
from tests.support.checks import refused
from tests.support.processes import parquet

FAMILIES = [
    ["1.1", "1.10", "1.100000", "2", "2.0", "2.50", "2.5", "+2", "1e3", "1000", "-0.50", ".5"],
    ["10%", "0.1", "$5", "5", "(5)", "-5", "0.00001"],
    ["01", "1", "002", "2", "12"],
    ["true", "TRUE", "False", "1", "0"],
    ["2024-03", "2024-03-01", "Mar-2024", "2024-04-01", "2024-04"],
]
MARKS = ["None", "NA", "na", "?", ".", ""]


@pytest.fixture(params=["by Python", "scanned"])
def table_of(tmp_path, request, monkeypatch):
    if request.param == "scanned":
        monkeypatch.setattr(delimited, "_WORTH_SCANNING_BYTES", 0)

    def table_of(cells):
        (path := tmp_path / "file").write_text(
            "id,x\n" + "".join(f'7,"{each}"\n' for each in cells)
        )
        return Portfolio.read(path, header_row=1, footer_rows=0)

    return table_of


def in_table(effect, table):
    return effect.log_odds(table.columns_for([effect])["x"]).tolist()


def test_a_cell_has_the_same_level_alone_in_any_file_and_in_an_application(table_of):
    draw, types = random.Random(0), set()
    for _ in range(120):
        family = draw.choice(FAMILIES)
        names = draw.sample(family, draw.randint(1, 4)) + draw.sample(
            [*MARKS[:-1], "own"], draw.randint(0, 2)
        )
        effect = Categorical("x", {name: at for at, name in enumerate(names)}, -1, -2)
        cells = draw.choices(family + MARKS, k=3)
        columns, _ = application_columns([effect], [{"x": each} for each in cells], str)
        expected = effect.log_odds(columns["x"]).tolist()
        for cell, found in zip(cells, expected, strict=True):
            assert cell not in names or found == names.index(cell)
        for rows in (cells[:1], cells, [*cells, "a word"]):
            types.add((table := table_of(rows)).types["x"])
            assert in_table(effect, table)[:3] == expected[: len(rows)], (names, rows)
    assert types == {"number", "text", "date", "boolean"}


def test_levels_that_are_all_numbers_match_by_value_and_others_by_spelling(table_of):
    table = table_of(["1.50", "1", "50%"])
    assert in_table(Categorical("x", {"1.5": 1, "01": 2, "0.5": 3}, other=0), table) == [1, 2, 3]
    assert in_table(Categorical("x", {"1.5": 1, "1": 2, "own": 3}, other=0), table) == [0, 2, 0]
    thousands = table_of(["1.000", "2,5"])
    assert in_table(Categorical("x", {"1": 1, "1000": 2, "2.5": 3}), thousands) == [2, 3]


def test_a_portfolio_stored_without_its_spelling_is_refused_only_where_that_matters():
    old = Portfolio.from_chunks([parquet({"x": pa.array([1.1, None])})], ["x"])
    assert in_table(Categorical("x", {"1.10": 1, "2": 2}, missing=3), old) == [1, 3]
    assert in_table(Categorical("x", {"1.1": 1, "own": 2}, missing=3), old) == [1, 3]
    for levels in ({"None": 1, "1.1": 2}, {"1.1": 1, "1.10": 2}):
        with refused("spelling_not_kept", "Upload the file again"):
            old.columns_for([Categorical("x", levels, missing=3)])


def test_amounts_with_fixed_decimals_need_no_note_for_each_cell(tmp_path):
    amounts = [f"{each:.2f}" for each in np.random.default_rng(0).lognormal(8, 1, 600_000)]
    (path := tmp_path / "file").write_text("x\n" + "\n".join(["NA", *amounts]))
    notes = Portfolio.read(path).spelling("x")
    assert set(notes.cast(pa.string()).to_pylist()) == {".2|NA"}
