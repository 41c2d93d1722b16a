"""The section of a kind that has none written for it."""

from scorerisk.analyses.kind import Kind
from scorerisk.formats.schema import Shape
from scorerisk.reports.default_section import default_section


class Band(Shape):
    name: str
    mean_pd: float


class BandsResult(Shape):
    loans: int
    """How many have an `outcome`."""
    auc: float | None
    is_monotone: bool
    auc_interval: tuple[float, float]
    bands: list[Band]


KIND = Kind(
    name="bands",
    module="scorerisk.analyses.bands.kind",
    title="Bands",
    question="Do the PDs rise?",
    example="loans.csv",
    requests={},
    headline=lambda result: {"loans": result.loans, "auc": result.auc},
)


def test_it_has_the_headline_every_figure_and_the_first_rows_of_each_list():
    bands = [Band(name=f"band_{number}", mean_pd=number * 1e-5) for number in range(1, 251)]
    result = BandsResult(
        loans=12_345, auc=None, is_monotone=True, auc_interval=(0.61234567, 0.7), bands=bands
    )
    section = default_section(KIND, result)
    assert section.title == "Bands"
    assert section.summary == ["Do the PDs rise?", "Loans: 12,345.", "AUC: -."]
    figures, listed = section.tables
    assert figures.rows == [
        ["Loans", "12,345", "How many have an outcome."],
        ["AUC", "-", ""],
        ["Is monotone", "yes", ""],
        ["AUC interval low", "0.6123", ""],
        ["AUC interval high", "0.7", ""],
    ]
    assert (listed.title, listed.headers, listed.words) == ("Bands", ["Name", "Mean PD"], [0])
    assert (listed.rows[0], len(listed.rows)) == (["band_1", "0.00001"], 200)
    assert listed.note == "These are the first of 250 rows."
