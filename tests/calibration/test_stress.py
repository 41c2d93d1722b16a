"""Quick, seeded versions of the studies in `calibration/`, with room for their larger error."""

from dataclasses import replace

import numpy as np
import pytest

from calibration import stress as study
from calibration.stress_errors import estimate
from calibration.support.books import Book
from calibration.support.panels import World
from scorerisk.quant.stress.distribution import Distribution


@pytest.mark.parametrize(("accounts", "periods"), [(20_000, 24), (1_500, 36)])
def test_the_var_holds_under_shocks_that_the_model_does_not_see(accounts, periods):
    world = replace(study.SHOCKED, accounts=accounts, periods=periods)
    found = [study.exceedances(world, seed, futures=1_000) for seed in range(8)]
    at_95, at_995, _, by_the_paper = np.mean(found, axis=0)
    assert at_995 <= 0.015
    assert by_the_paper > max(2 * at_995, 0.01)
    assert 0.005 <= at_95 <= 0.12


def test_without_shocks_the_capital_is_at_most_twice_the_papers():
    assert 1 < np.mean([study.capital_ratio(World(10_000), seed) for seed in range(2)]) <= 2


@pytest.mark.parametrize(
    "changes", [{"closing": 0.02}, {"closing": 0.1}, {"closing": 0.1, "flags_closures": False}]
)
def test_the_mean_holds_where_accounts_close(changes):
    full, paper = study.mean_ratios(World(40_000, intercept=-4.5, **changes), 0, registered=True)
    assert full == pytest.approx(1, abs=0.05)
    assert paper > 1.08


@pytest.mark.parametrize("periods", [12, 24, 36])
def test_the_mean_holds_with_a_behavioural_variable(periods):
    drawn = replace(study.BEHAVING, accounts=4_000, periods=periods).draw(0)
    model, truth = study.model_of(drawn, registered=True), drawn.futures(300).mean()
    pooled, alone = (
        study.combined(drawn, model, method, systematic=False, precision=0.1).mean.value / truth
        for method in ("full", "paper")
    )
    assert pooled == pytest.approx(1, abs=0.06)
    assert alone > 1.1


def test_the_real_panel_passes_at_the_dates_where_the_papers_method_fails():
    dates = [30, 31, 32, 33, 37, 39, 41, 42, 43, 44]
    full, paper = study.real_panel(dates), study.real_panel(dates, method="paper", precision=0.05)
    assert (paper.breaches, paper.light) == (9, "red")
    assert full.breaches <= 2
    assert full.breaches_below == 0
    assert full.median_var_ratio <= 2.5


@pytest.mark.parametrize("with_shocks", [False, True])
@pytest.mark.parametrize("book", [Book(50), Book(150, dominant=0.5)], ids=["small", "dominant"])
def test_the_estimator_agrees_with_plain_simulation(book, with_shocks):
    plain = Distribution(book.plain_losses(with_shocks, 0))
    found = book.estimated(with_shocks, 0).sources.combined
    for ours, error, theirs in (
        (found.mean, found.mean_error, plain.mean),
        (found.measures[0].var, found.measures[0].var_error, plain.var(0.995)),
        (found.measures[0].es, found.measures[0].es_error, plain.es(0.995)),
    ):
        assert abs(ours - theirs.value) < 3 * np.hypot(error, theirs.error) < 0.1 * ours


def test_the_stated_error_is_the_spread_over_seeds(monkeypatch):
    monkeypatch.setattr("scorerisk.analyses.stress.rounds._FIRST_ACCOUNT_PERIODS", 1)
    book = Book(400)
    runs = [estimate(book, True, seed) for seed in range(40)]
    for name in ("combined var_capital", "systematic share", "a segment's combined es"):
        found, errors = np.array([each[name] for each in runs]).T
        assert 0.7 < np.sqrt(np.mean(errors**2)) / found.std(ddof=1) < 1.4, name
