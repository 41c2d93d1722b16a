"""Marks of a missing value: the usual ones, and those that the user declares."""

from datetime import datetime

import pandas as pd
import pytest

import scorerisk
from tests.formats.tables.test_reader import read  # noqa: F401
from tests.support.checks import codes, detail, refused
from tests.support.points import imported, table_of
from tests.support.processes import parquet


def test_the_usual_marks_are_missing_among_numbers_and_levels_among_words(read):  # noqa: F811
    marks = [".A", ".z", "._", "n.a.", "-", "\u2014", "#NV", "(null)", "Missing", ".."]
    rows = "".join(f"{mark};{mark};1\n1,5;own;2\n" for mark in marks)
    table = read("income;housing;y\n" + "3;own;1\n" * 30 + rows)
    assert table["income"][30:] == [None, 1.5] * 10
    assert table["housing"][30::2] == marks
    assert codes(read.notices) == ["missing_marks"]
    assert "in 'income' (10 rows). If a dash" in read.notices[0].detail


def test_a_first_row_of_marks_is_no_second_header(read):  # noqa: F811
    assert read("a,b\n.A,.B\n1,2\n3,4\n") == {"a": [None, 1, 3], "b": [None, 2, 4]}


def test_a_stray_word_is_named_and_not_the_mark_before_it(read):  # noqa: F811
    content = "id,x\n" + "a,.A\n" + "a,1\n" * 9 + "a,ND1\n"
    assert read(content)["x"][0] == ".A"
    assert codes(read.notices) == ["not_all_numbers"]
    assert "row 11 has 'ND1'" in read.notices[0].detail
    assert read(content, missing_values="nd1")["x"] == [None, *[1] * 9, None]


def test_declared_marks_are_blanks_in_any_type_and_format(read):  # noqa: F811
    content = "x,region,closed,y\n-999.00,unknown,9999-12-31,-999\n2.50,east,2024-03-31,1\n"
    typed = {
        "x": [-999, 2.5],
        "region": ["Unknown", "east"],
        "closed": [datetime(9999, 12, 31), datetime(2024, 3, 31)],
        "y": [-999, 1],
    }
    expected = {name: [None, each[1]] for name, each in typed.items()} | {"y": [-999, 1]}
    for each in (content, parquet(typed)):
        assert read(each, missing_values="X:-999;unknown,9999-12-31,ND9") == expected
        assert detail(read.notices, "missing_marks").count("(1 row)") == 3
        assert "by 'ND9' of" in detail(read.notices, "missing_values_unused")
    with refused("column_not_found", "'z'"):
        read(content, missing_values="z:1")
    with refused("invalid_request", "`missing_values`"):
        read(content, missing_values="a,,b")


def test_python_takes_the_marks_as_a_list_or_by_column():
    frame = pd.DataFrame({"a": [-1, 2], "b": [-1, 2]})
    for marks, count in ((-1, 2), ([-1, 2], 4), ({"a": [-1]}, 1)):
        assert scorerisk.read(frame, missing_values=marks).to_pandas().isna().sum().sum() == count


@pytest.mark.parametrize(
    ("bins", "points"),
    [
        (("01", "02", "Missing", "Other"), 3),
        (("1", "own", "Missing", "Other"), 4),
        (("1", ".A"), 2),
    ],
)
def test_a_marks_level_does_not_depend_on_the_other_rows(tmp_path, bins, points):
    path = tmp_path / "card.json"
    path.write_text(imported(table_of(*bins), categorical="x")[0].model_dump_json())
    for other in ("1", "1" if ".A" in bins else "word"):
        (tmp_path / "rows.csv").write_text(f"x,id\n.A,1\n{other},2\n")
        scores = scorerisk.score(tmp_path / "rows.csv", path).scores
        assert scores["score"].iloc[0] == pytest.approx(points)
