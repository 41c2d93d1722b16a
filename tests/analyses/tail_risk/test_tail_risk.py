import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import genpareto

from scorerisk.analyses import tail_risk
from scorerisk.book.samples import generated_loans
from tests.support import data
from tests.support.checks import analyse, codes, refused

BOOK = {"outcome": {"column": "bad"}, "exposure": "amount", "pd": "pd"}


def book(rows=400, seed=0, **changes):
    random = np.random.default_rng(seed)
    pd = random.beta(2, 5, rows)
    return {
        "pd": pd,
        "bad": random.random(rows) < pd,
        "amount": random.lognormal(8, 0.7, rows),
    } | changes


@pytest.fixture(scope="module")
def german():
    return analyse(
        tail_risk,
        data.portfolio("german.data"),
        outcome=data.GERMAN_OUTCOME,
        exposure="credit_amount",
        fit={"selection": {}},
        threshold=60_000,
        cutoff=0.3,
    )


def test_german_credit_reference_values(german):
    result, _ = german
    tail, (at_95, at_99) = result.tail, result.measures
    assert result.exposure == 3_271_258
    assert (tail.observations, tail.exceedances) == (1001, 351)
    assert (result.losses.minimum, result.losses.maximum) == pytest.approx(
        (45_516.68, 290_880.60), abs=0.01
    )
    assert tail.shape == pytest.approx(-0.18369, abs=1e-5)
    assert tail.shape_se == pytest.approx(0.0666, abs=1e-4)
    assert (tail.scale, tail.scale_se) == pytest.approx((74_867, 6_350), abs=1)
    assert (at_95.var, at_95.es, at_99.var, at_99.es) == pytest.approx(
        (182_588, 226_812, 255_527, 288_432), abs=0.5
    )
    assert (at_95.historical, at_99.historical) == pytest.approx((196_635.2, 262_083.7), abs=0.05)
    assert at_99.var_share == pytest.approx(255_527 / 3_271_258, rel=1e-5)


def test_cutoffs_agree_with_the_stored_model(german):
    result, context = german
    frame, model = data.german_frame(), context.models[result.model.model_id].to_model()
    pd = model.pds(data.portfolio("german.data").columns_for(model.effects), 1000)
    bad, accepted, stake = frame.default == 2, pd <= 0.3, frame.credit_amount * pd
    point = result.at_cutoff
    assert point.loss == pytest.approx(
        0.45 * stake[bad & accepted].sum() + 0.09 * stake[~bad & ~accepted].sum()
    )
    assert (point.accepted_bads, point.rejected_goods) == (
        (bad & accepted).sum(),
        (~bad & ~accepted).sum(),
    )
    assert result.cheapest.loss == result.losses.minimum
    assert result.loss_curve[0].cutoff is None
    assert len(context.tables["cutoffs"]) == 1001


def test_scaling_both_costs_scales_var_exactly(german):
    table = {
        (each.bad_accept_change, each.good_reject_change): each.measures[1]
        for each in german[0].sensitivity
    }
    assert len(table) == 9
    for step in (-0.01, 0, 0.01):
        assert (table[step, step].var_change, table[step, step].es_change) == pytest.approx(
            (step, step), abs=1e-9
        )
    assert table[0.01, 0].var_change > 10 * table[0, 0.01].var_change > 0


def test_the_sign_in_es_gives_the_papers_own_figure():
    from scorerisk.quant.tail.pareto import Pareto

    pareto = Pareto(-0.0822, 72_744)
    survival = genpareto.sf(280_506 - 60_000, pareto.shape, scale=pareto.scale)
    assert (60_000 + pareto.mean_excess_beyond(survival)) / 3_271_258 == pytest.approx(
        0.1012, abs=5e-5
    )


def test_danish_reference_values():
    result, context = analyse(tail_risk, data.portfolio("danish.csv"), losses="loss", threshold=10)
    tail, measure = result.tail, result.measures[1]
    assert tail.exceedances == 109
    assert tail.shape == pytest.approx(0.49699, abs=1e-5)
    assert (tail.shape_se, tail.scale, tail.scale_se) == pytest.approx(
        (0.1363, 6.9755, 1.1135), abs=1e-4
    )
    assert (measure.var, *measure.var_interval) == pytest.approx((27.290, 23.277, 33.210), abs=1e-3)
    assert (measure.es, *measure.es_interval) == pytest.approx((58.240, 41.083, 154.98), abs=2e-3)
    assert (result.exposure, measure.var_share, context.warnings) == (None, None, [])


def figures(result):
    rows = [(each.var, each.es, each.historical, *each.var_interval) for each in result.measures]
    return np.array([result.tail.threshold, *np.ravel(rows)])


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-7, 1.95583, 3e9]), st.booleans())
def test_currency_unit_and_row_order_do_not_matter(seed, unit, tied):
    loans = book(seed=seed, **({"amount": np.full(400, 100.0)} if tied else {}))
    options = BOOK | {"weighting": "realised" if tied else "expected"}
    order = np.random.default_rng(seed).permutation(400)
    moved = {
        name: each[order] for name, each in (loans | {"amount": loans["amount"] * unit}).items()
    }
    plain, other = (analyse(tail_risk, each, **options)[0] for each in (loans, moved))
    assert other.tail.exceedances == plain.tail.exceedances
    np.testing.assert_allclose(figures(other) / unit, figures(plain), rtol=1e-6)


def test_costs_can_be_columns_with_blanks_where_they_do_not_apply():
    loans = book()
    own = loans | {"lgd": np.where(loans["bad"], 0.6, np.nan), "margin": np.full(400, 0.05)}
    by_column, _ = analyse(tail_risk, own, **BOOK, bad_accept_cost="lgd", good_reject_cost="margin")
    by_number, _ = analyse(tail_risk, loans, **BOOK, bad_accept_cost=0.6, good_reject_cost=0.05)
    assert by_column == by_number


@pytest.mark.parametrize(
    ("shape", "options", "expected", "null"),
    [
        (1.6, {}, "es_undefined", "es"),
        (0.2, {"levels": [0.3], "threshold": 1}, "level_below_threshold", "var"),
    ],
)
def test_an_undefined_measure_is_null_with_a_warning(shape, options, expected, null):
    losses = {"x": genpareto.rvs(shape, size=500, random_state=0)}
    result, context = analyse(tail_risk, losses, losses="x", **options)
    assert expected in codes(context.warnings)
    assert (
        getattr(result.measures[0], null) is getattr(result.measures[0], f"{null}_interval") is None
    )


def test_a_loss_at_the_end_point_gives_a_bounded_fit():
    result, context = analyse(
        tail_risk, {"x": np.linspace(0, 1, 300) ** 0.5}, losses="x", threshold=0.5
    )
    assert (result.tail.shape, result.tail.end_point, result.tail.shape_se) == (-1, 1, None)
    assert {"shape_at_bound", "no_standard_errors"} <= set(codes(context.warnings))
    assert result.measures[1].var < result.measures[1].es < 1


def test_an_open_interval_is_flagged():
    losses = {"x": genpareto.ppf((np.arange(25) + 0.5) / 25, 0.7)}
    result, context = analyse(tail_risk, losses, losses="x", threshold=0)
    assert result.measures[0].es_interval[1] is None
    assert {"interval_unbounded", "few_exceedances"} <= set(codes(context.warnings))


def test_a_measure_above_the_largest_loss_and_inverted_pds_are_flagged():
    result, context = analyse(tail_risk, book(), **BOOK, levels=[0.999999], threshold=0)
    assert result.measures[0].es > result.losses.maximum
    assert "above_largest_loss" in codes(context.warnings)
    assert "inverted_pds" in codes(
        analyse(tail_risk, book(pd=1 - book()["pd"]), **BOOK)[1].warnings
    )


def test_bootstrap_matches_the_spread_over_fresh_portfolios():
    def var(seed):
        return (
            analyse(tail_risk, book(1000, seed), **BOOK, levels=[0.95], threshold=0)[0]
            .measures[0]
            .var
        )

    options = BOOK | {"levels": [0.95], "threshold": 0, "bootstrap": {"replications": 150}}
    result, _ = analyse(tail_risk, book(1000), **options)
    low, high = result.bootstrap.measures[0].var_interval
    assert low < result.measures[0].var < high
    assert (high - low) / 3.92 == pytest.approx(
        np.std([var(seed) for seed in range(25)], ddof=1), rel=0.4
    )


def test_bootstrap_refits_and_follows_its_seed():
    options = {
        "outcome": {"column": "default"},
        "exposure": "credit_amount",
        "bootstrap": {"replications": 20},
    }
    first, again, other = (
        analyse(tail_risk, generated_loans(600), **options, fit={}, seed=seed) for seed in (0, 0, 1)
    )
    assert first[0].bootstrap == again[0].bootstrap != other[0].bootstrap
    fixed, _ = analyse(
        tail_risk, generated_loans(600), first[1].models[first[0].model.model_id], **options
    )
    assert fixed.measures[0].var == pytest.approx(first[0].measures[0].var)
    assert (first[0].bootstrap.refitted, fixed.bootstrap.refitted) == (True, False)
    assert fixed.bootstrap.measures != first[0].bootstrap.measures


def test_a_large_result_stays_small():
    result, context = analyse(
        tail_risk, book(150_000), **BOOK, levels=list(np.linspace(0.9, 0.999, 20))
    )
    assert len(result.model_dump_json()) < 1_000_000
    assert len(context.tables["cutoffs"]) == 150_001
    assert min(point.loss for point in result.loss_curve) == result.losses.minimum


@pytest.mark.parametrize(
    ("changes", "options", "code", "fragment"),
    [
        ({"pd": np.r_[0.5, -3, np.full(398, 0.1)]}, {}, "value_out_of_range", "row 2 is -3"),
        ({"amount": np.r_[5.0, -np.ones(399)]}, {}, "value_out_of_range", "negative in 399 rows"),
        ({"amount": np.r_[np.nan, np.ones(399)]}, {}, "missing_value", "row 1"),
        ({"amount": np.zeros(400)}, {}, "no_exposure", "zero"),
        ({"pd": np.full(400, 4.5)}, {}, "value_out_of_range", "above 1"),
        ({"pd": np.full(400, 0.2)}, {}, "too_few_exceedances", "distinct PD"),
        ({"bad": np.ones(400)}, {}, "one_class", "good"),
        ({}, {"threshold": 1e12}, "threshold_above_losses", "largest"),
        ({}, {"exposure": "amont"}, "column_not_found", "Did you mean 'amount'"),
        ({}, {"fit": {}}, "invalid_request", "`pd` and `fit`"),
        ({}, {"exposure": None}, "invalid_request", "`exposure`"),
        ({}, {"pd": None, "losses": "amount"}, "invalid_request", "`outcome`"),
    ],
)
def test_bad_input_names_its_cause(changes, options, code, fragment):
    with refused(code, fragment):
        analyse(tail_risk, book(**changes), **(BOOK | options))
