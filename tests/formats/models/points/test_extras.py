"""Rows of units and totals in a points table."""

import pytest

from tests.formats.models.points.test_notations import bins_of
from tests.formats.tables.test_workbooks import xlsx
from tests.support.checks import codes, refused
from tests.support.points import imported

CARD = "variable,bin,points|{}age,<25,10|,25+,20|{}job,a,3|job,b,4|{}"


def card(units="", middle="", end=""):
    return CARD.format(*(each and each + "|" for each in (units, middle, end))).replace("|", "\n")


@pytest.mark.parametrize(
    "extra",
    [
        *({"units": each} for each in (",,pts", "text,range,number", ",(years),[points]", ",,-")),
        *(
            {"middle": each}
            for each in ("Subtotal,,30", ",Total,30", "age,Total,", "Total age,,30")
        ),
        *({"end": each} for each in ("Total,,37", "Total score,,24", ",,37", "Summe,all,37")),
        *({"end": each} for each in (",Total,7", ",Total,37", "Subtotal,,7|Grand total,,37")),
    ],
    ids=str,
)
def test_units_and_totals_are_skipped_and_reported(extra):
    content = card(**extra)
    assert bins_of(content) == bins_of(card())
    assert codes(imported(content)[1]) == ["skipped_rows"]
    rows = [[cell or None for cell in line.split(",")] for line in content.splitlines()]
    assert bins_of(xlsx(card=rows)) == bins_of(card())


def test_a_short_total_line_is_skipped_too():
    content = card(end="Total,37")
    assert bins_of(content) == bins_of(card())
    assert codes(imported(content)[1]) == ["skipped_footer_rows"]


def test_a_level_or_a_variable_called_total_stays():
    assert bins_of(card(end="job,Total,9"))["job"] == "a=3 b=4 Total=9"
    assert bins_of(card(end="Total,,|,<5,1|,5+,2"))["Total"] == "(-inf,5)=1 [5,inf)=2"
    assert bins_of(card(end="Total debt,<5,1|,5+,38"))["Total debt"] == "(-inf,5)=1 [5,inf)=38"
    assert bins_of(card(end="job,Total,7"), footer_rows=0)["job"] == "a=3 b=4 Total=7"


def test_a_level_called_total_that_is_a_sum_by_chance_stays():
    content = card(end="job,Total,7")
    assert bins_of(content)["job"] == "a=3 b=4 Total=7"
    assert codes(imported(content)[1]) == ["total_as_level"]
    assert bins_of(card(middle="age,Total,30", end="job,Total,7")) == bins_of(card())


def test_a_first_bin_without_a_number_is_no_row_of_units():
    with refused("not_a_number", "'ten'"):
        imported(card(units="housing,own,ten"))
