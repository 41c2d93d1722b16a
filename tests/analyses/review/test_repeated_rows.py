"""A review counts repeated rows only where chance does not explain them."""

import numpy as np
import pandas as pd
import pytest

import scorerisk


def repeated_rows(book):
    return scorerisk.review(book, outcome="bad", pd="pd").data_quality.repeated_rows


def loans(values_in_each_column):
    random = np.random.default_rng(0)
    book = pd.DataFrame(random.integers(0, values_in_each_column, (300, 6))).add_prefix("x")
    return book.assign(pd=0.2, bad=(random.random(300) < 0.2).astype(int))


@pytest.mark.parametrize("sorted_by", [[], ["x0", "x1", "x2"]])
def test_copies_are_counted_in_any_order(sorted_by):
    book = loans(30)
    with_copies = pd.concat([book, book[:25]]).sort_values(sorted_by, ignore_index=True)
    assert repeated_rows(with_copies) == with_copies.duplicated().sum() == 25


def test_rows_that_chance_makes_equal_are_not():
    book = loans(3)
    assert book.duplicated().any()
    assert repeated_rows(book) is None
