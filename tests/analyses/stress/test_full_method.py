"""The full method: its options, its figures against the twin, and its warnings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import expit, logit, ndtr, ndtri

from calibration.stress import MORTGAGE_VARIABLES
from calibration.support.books import Book
from calibration.support.panels import World
from scorerisk.analyses import back_test, fit, stress
from scorerisk.analyses.base import Context
from scorerisk.analyses.stress import planning, rounds
from scorerisk.analyses.stress.figures import losses_of
from scorerisk.analyses.stress.shards import simulate_shard
from scorerisk.book import samples
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.compute import using_threads
from scorerisk.quant.stress.distribution import subsets
from scorerisk.quant.stress.forecast import Source, central_paths
from scorerisk.quant.stress.processes import fit_processes
from scorerisk.quant.stress.twin import plain_losses
from tests.support import data
from tests.support.checks import analyse, codes, detail, refused

CARDS = {"outcome": "default", "panel": samples.CARD_PANEL}
FULL = CARDS | {"as_of": 24, "method": "full", "horizon": 5, "behavioural": ["drawn", "repayment"]}
FIT = {
    "variables": ["employment", "drawn", "repayment", "unemployment"],
    "lags": {"unemployment": 1},
}
ALIKE = {"outcome": "default", "panel": {"account": "id", "time": "time"}}


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch):
    monkeypatch.setattr(rounds, "_FIRST_ACCOUNT_PERIODS", 1)


@pytest.fixture(scope="module")
def cards():
    return samples.generated_cards(2_500, 32).to_pandas()


@pytest.fixture(scope="module")
def model(cards):
    fitted, context = analyse(fit, cards, type="hazard", as_of=24, **CARDS, **FIT)
    return context.models[fitted.model_id]


def alike(count, hazard, time=1):
    """Accounts with one row each, and a model that gives them all this hazard."""
    frame = pd.DataFrame({"id": np.arange(count), "time": time, "default": 0, "amount": 100.0})
    return frame, HazardSpec(type="hazard", intercept=logit(hazard), coefficients={})


def test_the_method_sets_defaults_that_the_request_can_override():
    def settings(**given):
        options = stress.StressOptions(**CARDS, **given)
        assert stress.StressOptions.model_validate(options.model_dump(mode="json")) == options
        return options.systematic, options.closures, options.process, options.precision

    assert settings() == (False, False, "ar", None)
    assert settings(method="full") == (True, True, "pooled", 0.01)
    assert settings(method="full", simulations=999, closures=0.1) == (True, 0.1, "pooled", None)
    assert settings(method="full", systematic=False, process="var") == (False, True, "var", 0.01)
    with pytest.raises(ValidationError, match="goes without"):
        settings(systematic={"sd": 0.1, "asset_correlation": 0.1})


def test_kernel_and_twin_agree_for_every_source(cards, model):
    options = stress.StressOptions(
        **FULL, exposure="balance", macro={"variables": ["unemployment"]}
    )
    plan = planning.plan(options, Context(Portfolio.from_frame(cards[cards.account <= 600]), model))
    (shard,) = plan.shards
    ours = losses_of(options, plan.overview, simulate_shard(options, shard, lambda _: None), 0)
    structure, paths, sample = (
        shard.common.structure,
        shard.common.runs[0].paths,
        shard.round.sample,
    )
    process = fit_processes(shard.histories, shard.common.pooled, "pooled", True).process
    staying = central_paths(structure, shard.accounts, process, paths).staying
    assert plan.overview.described["systematic"]["basis"] == "history"
    assert staying[:, -1].mean() < 0.995
    inputs = structure, shard.accounts, process, paths, shard.round.shocks
    for sources in subsets(list(ours.combined))[1::2]:
        kernel = ours._simulated[sources].mean.influence
        twin = plain_losses(*inputs, sources, np.random.default_rng(0), staying)
        if sources & (Source.BEHAVIOURAL | Source.VOLATILITY):
            gaps = kernel - twin
            assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(len(gaps)), sources
        else:  # the same draws, so they agree simulation by simulation
            np.testing.assert_allclose(kernel, twin, rtol=5e-5)
    assert sample.weights.sum() == pytest.approx(1)


def test_the_behavioural_spread_is_the_twins(cards, model):
    options = stress.StressOptions(
        **FULL | {"systematic": False, "closures": False, "precision": 0.02}
    )
    plan = planning.plan(options, Context(Portfolio.from_frame(cards[cards.account <= 150]), model))
    (shard,) = plan.shards
    ours = losses_of(options, plan.overview, simulate_shard(options, shard, lambda _: None), 0)
    process = fit_processes(shard.histories, shard.common.pooled, "pooled", True).process
    shocks = replace(
        shard.round.shocks,
        **{
            name: np.repeat(getattr(shard.round.shocks, name), 20, axis=0)
            for name in ("coefficients", "macro")
        },
    )
    inputs = shard.common.structure, shard.accounts, process, shard.common.runs[0].paths, shocks
    twin = plain_losses(*inputs, Source.BEHAVIOURAL, np.random.default_rng(0))
    found = ours.distribution(Source.BEHAVIOURAL)
    assert found.sd.value == pytest.approx(twin.std(), rel=0.1)
    assert found.mean.value == pytest.approx(twin.mean(), rel=0.005)


def test_an_asset_correlation_gives_vasiceks_quantile_and_basel_stands_beside_it():
    frame, model = alike(3_000, 0.002, "2024-12")
    options = {"systematic": {"asset_correlation": 0.15}, "precision": 0.005, "levels": [0.999]}
    result, _ = analyse(
        stress,
        frame,
        model,
        **ALIKE,
        **options,
        exposure="amount",
        lgd=0.45,
        asset_class="mortgage",
    )
    pd = 1 - 0.998**12
    capital = 135_000 * (ndtr((ndtri(pd) + 0.15**0.5 * ndtri(0.999)) / 0.85**0.5) - pd)
    found = result.sources.systematic.measures[0]
    assert found.var_capital == pytest.approx(capital, abs=3 * found.var_capital_error)
    assert found.var_capital_error < 0.01 * capital
    assert (result.basel.pd, result.basel.capital) == pytest.approx((pd, capital))


def test_a_given_rate_of_closure_is_in_every_figure():
    frame, model = alike(2_000, 0.01)
    result, context = analyse(stress, frame, model, **ALIKE, closures=0.1, horizon=3)
    pds = np.cumsum(0.01 * (0.99 * 0.9) ** np.arange(3))
    assert result.expected_loss == pytest.approx(2_000 * pds[-1])
    assert [each.cumulative_pd for each in result.term_structure] == pytest.approx(pds)
    assert [each.hazard for each in result.term_structure] == pytest.approx([0.01] * 3)
    assert context.tables["accounts"]["pd"][0].as_py() == pytest.approx(pds[-1])
    assert result.closures.share == pytest.approx(1 - pds[-1] - (0.99 * 0.9) ** 3)
    for source in (result.sources.volatility, result.sources.combined):
        assert source.mean == pytest.approx(result.expected_loss, rel=2e-3)


def test_too_short_a_history_gets_the_stated_fallback():
    frame, model = alike(500, 0.01)
    result, context = analyse(stress, frame, model, **ALIKE, method="full", horizon=1)
    assert (result.systematic.basis, result.systematic.sd) == ("fallback", 0.3)
    assert {"systematic_fallback", "no_closures_seen"} <= set(codes(context.warnings))
    found = result.sources.systematic.measures[0]
    expected = 500 * expit(logit(0.01) - 0.045 + 0.3 * ndtri(0.995))
    assert found.var == pytest.approx(expected, abs=3 * found.var_error)


def test_a_registered_model_that_is_too_low_is_corrected_and_named():
    drawn = World(6_000, intercept=-4.3).draw(0)
    model = HazardSpec(**drawn.world.true_model | {"intercept": -5})
    result, context = analyse(stress, drawn.panel, model, **drawn.world.forecast, method="full")
    assert result.sources.combined.mean == pytest.approx(drawn.futures(500).mean(), rel=0.08)
    assert result.sources.combined.mean > 1.7 * result.expected_loss
    assert "above what the model expects" in detail(context.warnings, "model_off_level")


def test_the_steps_lead_from_the_papers_capital_and_the_shares_sum_to_the_whole(cards, model):
    scenario = {"worse": {"unemployment": [6] * 5}}
    options = FULL | {"exposure": "balance", "segment": "employment", "scenarios": scenario}
    result, context = analyse(stress, cards, model, **options)
    assert [each.step for each in result.steps] == ["paper", "pooled", "closures", "systematic"]
    assert result.steps[-1].var_capital == result.sources.combined.measures[0].var_capital
    assert result.precision <= 0.01
    assert "paper_method" not in codes(context.warnings)
    for part in (result, *result.segments.values(), *result.scenarios.values()):
        shares = part.attribution[0].sources
        assert set(shares) == {"behavioural", "estimation", "volatility", "systematic"}
        assert sum(each.var_capital for each in shares.values()) == pytest.approx(
            part.sources.combined.measures[0].var_capital
        )
    by_segment = sum(each.sources.systematic.mean for each in result.segments.values())
    assert by_segment == pytest.approx(result.sources.systematic.mean)

    paper, context = analyse(
        stress,
        cards,
        model,
        **options | {"method": "paper", "simulations": 20_000, "segment": None, "scenarios": {}},
    )
    theirs, ours = paper.sources.combined.measures[0], result.steps[0]
    assert abs(ours.var_capital - theirs.var_capital) < 3 * np.hypot(
        ours.var_capital_error, theirs.var_capital_error
    )
    assert (paper.steps, paper.sources.systematic) == ([], None)
    for fragment in ("shocks", "close", "noise"):
        assert fragment in detail(context.warnings, "paper_method")


def test_rounds_go_on_until_the_precision_is_reached_or_the_work_runs_out():
    book = Book(200)
    loose, tight = (book.estimated(True, 0, precision=each) for each in (0.05, 0.002))
    assert tight.precision <= 0.002 < loose.precision <= 0.05
    assert tight.simulations > loose.simulations
    context = Context(book.panel, book.model, max_work=200 * 6 * loose.simulations)
    assert (
        stress.run(stress.StressOptions(**book.request(True), precision=0.001), context).precision
        > 0.001
    )
    assert "precision_not_reached" in codes(context.warnings)


def test_threads_shards_row_order_and_the_future_do_not_change_a_digit(cards, model, monkeypatch):
    options = FULL | {"precision": 0.003, "segment": "employment", "exposure": "balance"}
    with using_threads(1):
        expected = analyse(stress, cards, model, **options)[0]
    assert expected.simulations > 512
    monkeypatch.setattr(planning, "SHARD_WORK", 1)
    with using_threads(3):
        found = analyse(
            stress, cards[cards.month <= 24].sample(frac=1, random_state=0), model, **options
        )[0]
    assert found == expected.model_copy(update={"back_test": None})


def test_a_back_test_gives_what_fit_and_stress_give_on_the_rows_up_to_each_date(cards):
    options = {name: FULL[name] for name in ("outcome", "panel", "horizon", "behavioural")}
    result, context = analyse(back_test, cards, **options, fit=FIT, dates=[30, 1, 20, 24])
    assert ([each.as_of for each in result.dates], result.tested) == ([20, 24, 30], 2)
    assert ([each.as_of for each in result.skipped], result.light) == ([1], "green")
    assert {"dates_skipped", "back_test_partial"} <= set(codes(context.warnings))
    assert (result.dates[2].periods, result.dates[2].percentile) == (2, None)

    past, found = cards[cards.month <= 20], result.dates[0]
    fitted, context = analyse(fit, past, type="hazard", **CARDS, **FIT)
    alone = analyse(stress, past, context.models[fitted.model_id], **options, method="full")[0]
    assert (found.mean, found.var) == (
        alone.sources.combined.mean,
        alone.sources.combined.measures[0].var,
    )
    later = cards[cards.account.isin(past.account[past.month == 20]) & cards.month.between(21, 25)]
    assert found.realised_loss == later.default.sum()


@pytest.mark.parametrize(
    ("intercept", "light", "side"), [(-6, "red", "above"), (-4, "amber", "below")]
)
def test_a_back_test_sees_breaches_on_both_sides(intercept, light, side):
    drawn = World(4_000).draw(0)
    model = HazardSpec(**drawn.world.true_model | {"intercept": intercept})
    request = drawn.world.request | {"method": "paper", "horizon": 6, "precision": 0.05}
    result, _ = analyse(back_test, drawn.panel, model, **request, dates=[12, 15, 18])
    assert (result.light, [each.breach for each in result.dates]) == (light, [side] * 3)
    single, context = analyse(stress, drawn.panel, model, **request, as_of=18)
    assert single.back_test.breached == (side == "above")
    assert (codes(context.warnings)[0] == "back_test_breached") == (side == "above")
    with refused("no_dates_to_test", "`horizon`"):
        analyse(back_test, drawn.panel, model, **request, dates=[20])


def test_scenarios_and_leaks_on_the_real_panel_get_their_warnings():
    panel, request = data.portfolio("dcr.csv.gz"), data.DCR | {"as_of": 32}
    fitted, context = analyse(fit, panel, type="hazard", variables=MORTGAGE_VARIABLES, **request)
    assert "outcome_leak" not in codes(context.warnings)
    scenarios = {"A": {"uer_time": [10] * 4}, "B": {"uer_time": [4.6] * 4, "gdp_time": [3.5] * 4}}
    result, context = analyse(
        stress,
        panel,
        context.models[fitted.model_id],
        **request,
        horizon=4,
        scenarios=scenarios,
        precision=0.05,
    )
    assert result.scenarios["A"].expected_loss < result.expected_loss / 2
    for code in ("adverse_scenario_lowers_loss", "scenario_outside_range"):
        assert "'A'" in detail(context.warnings, code)
        assert "'B'" not in detail(context.warnings, code)

    names = ["LTV_time", "status_time", "lgd_time", "res_time"]
    leaky = HazardSpec(
        type="hazard",
        intercept=-4,
        coefficients=dict.fromkeys(names, 0.01),
        missing=dict.fromkeys(names, 0),
    )
    found = detail(
        analyse(stress, panel, leaky, **request, precision=0.1)[1].warnings, "outcome_leak"
    )
    assert [name for name in names if name in found] == names[1:]


@pytest.fixture(scope="module")
def closing():
    drawn = World(1_500, intercept=-4, closing=0.03).draw(0)
    return drawn.panel.to_pandas(), HazardSpec(**drawn.world.true_model), drawn.world.request


def test_blanks_in_an_accounts_last_row_take_nothing_out_of_the_history(closing):
    frame, model, request = closing
    ends = (frame.default | frame.closed) & (frame.time > frame.opened)
    blanked = frame.assign(
        z=frame.z.mask(ends), default=frame.default.astype(float).mask(frame.closed)
    )
    clean, found = (
        analyse(stress, each, model, **request, method="full", precision=0.05)[0]
        for each in (frame, blanked)
    )
    assert (found.closures, found.systematic) == (clean.closures, clean.systematic)


def test_a_model_that_is_off_its_level_is_named_under_given_shocks_and_a_short_history(closing):
    frame, model, request = closing
    low, options = model.model_copy(update={"intercept": -5}), request | {"precision": 0.05}
    context = analyse(stress, frame, low, **options, systematic={"sd": 0.2})[1]
    assert "does not allow" in detail(context.warnings, "model_off_level")
    result, context = analyse(stress, frame[frame.time > 20], low, **options, systematic=True)
    assert {"systematic_fallback", "model_off_level"} <= set(codes(context.warnings))
    assert result.sources.combined.mean > 2 * result.expected_loss


def test_gaps_do_not_pass_for_closures(closing):
    frame, model, request = closing
    options = {"outcome": "default", "panel": request["panel"] | {"closed": None}}
    gapped = frame[
        (np.random.default_rng(0).random(len(frame)) < 0.85) | frame.default | frame.closed
    ]
    result, _ = analyse(stress, gapped, model, **options, closures=True, precision=0.05)
    assert result.closures.share == pytest.approx(0.3, abs=0.06)


def test_the_basel_figure_is_of_the_first_year_whatever_the_horizon(closing):
    frame, model, request = closing
    options = request | {"closures": 0.03, "precision": 0.1, "exposure": "exposure"}
    options |= {"asset_class": "other_retail", "periods_a_year": 4}
    short, long = (analyse(stress, frame, model, **options, horizon=each)[0] for each in (4, 12))
    assert short.basel == long.basel
    assert short.basel.expected_loss == pytest.approx(short.expected_loss)


def test_a_date_whose_outcomes_are_missing_is_not_tested(closing):
    frame, model, request = closing
    options = request | {"dates": [10, 16], "horizon": 4, "precision": 0.05}
    for damaged in (
        frame.assign(default=frame.default.astype(float).mask(frame.time == 19)),
        frame[(frame.time <= 18) | (frame.account % 10 == 0)],
    ):
        result, _ = analyse(back_test, damaged, model, **options)
        assert [(each.as_of, each.code) for each in result.skipped] == [(16, "outcomes_missing")]
