import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import expit

from scorerisk.analyses import fit, stress
from scorerisk.analyses.base import Context
from scorerisk.analyses.shard_bytes import pack, unpack
from scorerisk.analyses.stress import planning
from scorerisk.analyses.stress.losses import Losses
from scorerisk.analyses.stress.shards import PACKED, draw_shocks, simulate_shard
from scorerisk.book import samples
from scorerisk.formats.models.hazard import HazardSpec
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.compute import using_threads
from scorerisk.quant.stress.distribution import Distribution, subsets
from scorerisk.quant.stress.processes import fit_processes
from scorerisk.quant.stress.twin import plain_losses
from tests.support import data
from tests.support.checks import analyse, codes, refused

CARDS = {"outcome": {"column": "default"}, "panel": samples.CARD_PANEL, "as_of": 24}
BASE = CARDS | {
    "behavioural": samples.CARD_BEHAVIOUR,
    "simulations": 2000,
    "levels": [0.99],
    "horizon": 6,
}
SIMPLE = {"type": "hazard", "intercept": -6, "coefficients": {"drawn": 4.2}}


@pytest.fixture(scope="module")
def cards():
    return samples.generated_cards(900, 32).to_pandas()


@pytest.fixture(scope="module")
def rich_model():
    """Every kind of term, with errors wide enough for a misplaced one to show."""
    terms = {
        "intercept": 0.1,
        "drawn": 0.5,
        "employment=student": 0.4,
        "drawn*repayment": 0.2,
        "unemployment": 0.03,
        "baseline[30]": 0.8,
    }
    errors = np.array(list(terms.values()))
    pairs = [
        ("drawn", "repayment", 0.5),
        ("drawn", "drawn", 1),
        ("unemployment", "drawn", 0.3),
        ("age", "limit", 0.02),
    ]
    return HazardSpec(
        type="hazard",
        intercept=-10,
        coefficients=samples.CARD_COEFFICIENTS | {"repayment": -0.6, "unemployment": 0.4},
        interactions=[{"variables": pair, "coefficient": value} for *pair, value in pairs]
        + [
            {
                "variables": ["employment", "delinquency"],
                "levels": ["student", None],
                "coefficient": 4,
            }
        ],
        lags={"repayment": 2, "unemployment": 1},
        baseline={"type": "table", "coefficients": list(samples.card_baseline(np.arange(70)))},
        covariance={
            "terms": list(terms),
            "matrix": (np.outer(errors, errors) * (0.1 + 0.9 * np.eye(6))).tolist(),
        },
    )


def run(frame, model=None, **options):
    return analyse(stress, frame, model or HazardSpec(**SIMPLE), **BASE | options)


@pytest.mark.parametrize(
    "options",
    [
        {"process": "random_walk"},
        {"process": "ar", "exposure": "balance", "lgd": 0.6},
        {"process": "var", "bounds": {"drawn": [0.2, 0.5], "repayment": [1.5, None]}},
        {"process": "var", "order": 2, "behavioural": ["drawn", "repayment", "limit"]},
    ],
)
def test_kernel_and_twin_agree_for_every_source(cards, rich_model, options):
    request = stress.StressOptions(
        **BASE
        | options
        | {"horizon": 4, "simulations": 500, "macro": {"variables": ["unemployment"]}}
    )
    plan = planning.plan(
        request, Context(Portfolio.from_frame(cards[cards.account <= 120]), rich_model)
    )
    (shard,) = plan.shards
    common, main = shard.common, shard.common.runs[0]
    ours = Losses(request, plan.overview, main, simulate_shard(request, shard, lambda _: None)[0])
    process = fit_processes(shard.histories, common.pooled, request.process, True).process
    inputs = common.structure, shard.accounts, process, main.paths, draw_shocks(request, common)
    for sources in [*subsets(list(ours.combined))[:11], ours.combined]:
        kernel = ours._simulated[sources]
        twin = Distribution(plain_losses(*inputs, sources, np.random.default_rng(0)))
        if not sources & (1 | 8):  # the same draws, so they agree simulation by simulation
            np.testing.assert_allclose(kernel.losses, twin.losses, rtol=2e-5)
        for one, other in (
            (kernel.mean, twin.mean),
            (kernel.sd, twin.sd),
            (kernel.es(0.9), twin.es(0.9)),
        ):
            assert (
                abs(one.value - other.value)
                <= 4 * np.hypot(one.error, other.error) + 2e-5 * other.value
            ), sources


def test_expected_loss_equals_a_forecast_by_hand(cards, rich_model):
    path = [6.0, 7, 8, 9]
    scenario = {"bad": {"unemployment": path}}
    result, context = run(
        cards,
        rich_model,
        process="random_walk",
        horizon=4,
        behavioural=["drawn"],
        scenarios=scenario,
    )
    past = cards[cards.month <= 24]
    now = past[(past.month == 24) & (past.default + past.closed == 0)].set_index("account")
    before = past[past.month == 23].set_index("account").loc[now.index]
    drift = (
        past.assign(change=past.groupby("account").drawn.diff())
        .groupby("account")
        .change.mean()[now.index]
    )

    def pds(unemployment):
        survival = 1
        for ahead in range(1, 5):
            drawn, jobless = now.drawn + ahead * drift, [now.unemployment, *unemployment][ahead - 1]
            repayment = before.repayment if ahead == 1 else now.repayment
            log_odds = (
                -10 + now.employment.map(samples.CARD_COEFFICIENTS["employment"]) - 0.012 * now.age
            )
            log_odds += (0.586 + 0.02 * now.age) * now.limit + (
                1.757 + 4 * (now.employment == "student")
            ) * now.delinquency
            log_odds += (
                drawn * (4.263 + 0.5 * repayment + drawn + 0.3 * jobless)
                - 0.6 * repayment
                + 0.4 * jobless
            )
            survival *= expit(-log_odds - samples.card_baseline(24 + ahead - now.opened))
        return 1 - survival

    held = pds([now.unemployment] * 4)
    np.testing.assert_allclose(context.tables["accounts"]["pd"], held, rtol=1e-9)
    assert result.scenarios["bad"].expected_loss == pytest.approx(pds(path).sum())
    assert result.term_structure[-1].cumulative_pd == pytest.approx(held.mean())
    volatility = result.sources.volatility
    assert (volatility.exact, volatility.sd) == (
        True,
        pytest.approx(np.sqrt((held * (1 - held)).sum())),
    )


def test_shares_sum_to_the_combined_figure_and_segments_to_the_whole(cards, rich_model):
    options = {
        "exposure": "balance",
        "macro": {"variables": ["unemployment"], "centre": "forecast"},
    }
    result, _ = run(cards, rich_model, segment="employment", **options)
    for part in (result, *result.segments.values()):
        (attribution,), (combined,) = part.attribution, part.sources.combined.measures
        assert list(attribution.sources) == ["behavioural", "estimation", "macro", "volatility"]
        assert sum(each.var_capital for each in attribution.sources.values()) == pytest.approx(
            combined.var - part.sources.combined.mean
        )
        assert sum(each.es_share for each in attribution.sources.values()) == pytest.approx(1)
    assert sum(each.sources.combined.mean for each in result.segments.values()) == pytest.approx(
        result.sources.combined.mean
    )
    assert run(cards, rich_model, **options)[0].sources.combined.mean == pytest.approx(
        result.sources.combined.mean, rel=1e-6
    )
    assert (result.unit, result.sources.volatility.exact) == ("money", False)


def test_reported_errors_match_the_spread_over_seeds(cards, rich_model):
    small = Portfolio.from_frame(cards[cards.account <= 150])
    results = [
        run(small, rich_model, seed=seed, exposure="balance", horizon=3)[0] for seed in range(40)
    ]
    for name, parts in (
        ("var", [each.sources.behavioural.measures[0] for each in results]),
        ("es_ratio", [each.sources.combined.measures[0] for each in results]),
        ("es_share", [each.attribution[0].sources["estimation"] for each in results]),
    ):
        spread = np.std([getattr(each, name) for each in parts], ddof=1)
        assert np.mean([getattr(each, f"{name}_error") for each in parts]) == pytest.approx(
            spread, rel=0.35
        )


def test_threads_shards_and_order_do_not_change_a_digit(cards, rich_model, monkeypatch):
    options = {"exposure": "balance", "segment": "employment", "process": "var"}
    with using_threads(1):
        whole, _ = run(cards, rich_model, **options)
    monkeypatch.setattr(planning, "SHARD_WORK", 1)
    request = stress.StressOptions(**BASE | options | {"behavioural": samples.CARD_BEHAVIOUR[::-1]})
    context = Context(
        Portfolio.from_frame(cards.sample(frac=1, random_state=0).iloc[:, ::-1]), rich_model
    )
    plan = planning.plan(request, context)
    assert plan.count > 1
    with using_threads(3):
        outputs = [
            simulate_shard(request, unpack(pack(each), PACKED), lambda _: None)
            for each in plan.shards
        ]
    assert (
        stress.gather(
            request, unpack(pack(plan.overview), PACKED), unpack(pack(outputs), PACKED), context
        )
        == whole
    )


def test_rows_after_as_of_change_only_the_back_test(cards):
    def both(frame):
        fitted, context = analyse(
            fit, frame, **CARDS, type="hazard", variables=list(samples.CARD_COEFFICIENTS)
        )
        return run(
            frame,
            context.models[fitted.model_id],
            segment="employment",
            macro={"variables": ["unemployment"]},
        )[0]

    later = cards.month > 24
    changed = cards[later].assign(drawn=np.nan, unemployment=50.0, employment="new", default=1)
    newcomers = changed.assign(account=-changed.account)
    first, second, cut = (
        both(cards),
        both(pd.concat([newcomers, changed, cards[~later]])),
        both(cards[~later]),
    )
    assert first.back_test.defaults < second.back_test.defaults
    assert cut.back_test is None
    assert (
        cut
        == first.model_copy(update={"back_test": None})
        == second.model_copy(update={"back_test": None})
    )


def test_the_back_test_allows_for_closures():
    cards = samples.generated_cards(6000, 30).to_pandas()
    cards["closed"] |= (cards.month == 25) & (cards.account % 2 == 0) & (cards.default == 0)
    fitted, context = analyse(
        fit, cards, **CARDS, type="hazard", variables=list(samples.CARD_COEFFICIENTS)
    )
    test = run(cards, context.models[fitted.model_id])[0].back_test
    assert test.closures > 2000
    assert test.percentile < 0.01
    assert 0.05 < test.percentile_while_open < 0.95
    assert test.realised_loss == pytest.approx(
        test.expected_while_open, abs=3 * np.sqrt(test.defaults)
    )


def test_dcr_counts():
    model = HazardSpec(**SIMPLE | {"coefficients": {"LTV_time": 0.01, "interest_rate_time": 0.2}})
    options = data.DCR | {"behavioural": ["LTV_time", "interest_rate_time"], "horizon": 12}
    result, _ = run(data.portfolio("dcr.csv.gz"), model, **options)
    assert (result.accounts, result.process.constant["interest_rate_time"]) == (1320, 866)
    assert (result.back_test.by_period[3].defaults, result.back_test.defaults) == (132, 306)
    # The published 157 lags across the panel's gaps. It comes out once they are closed.
    assert result.process.explosive["LTV_time"] == 149
    frame = pd.read_csv(data.data_file("dcr.csv.gz")).drop_duplicates().query("time <= 40")
    frame["time"] = frame.groupby("id").time.transform("max") - frame.groupby("id").cumcount(
        ascending=False
    )
    assert run(frame, model, **options)[0].process.explosive["LTV_time"] == 157


def test_no_covariance_gives_null_and_missing_values_are_carried(cards):
    gappy = cards.assign(drawn=cards.drawn.mask(cards.month == 24).mask(cards.account == 5))
    result, context = run(gappy, horizon=12)
    assert result.sources.estimation is None
    assert list(result.attribution[0].sources) == ["behavioural", "volatility"]
    assert {"no_covariance", "values_filled", "back_test_partial"} <= set(codes(context.warnings))
    assert result.expected_loss == pytest.approx(run(cards, horizon=12)[0].expected_loss, rel=0.02)
    still, _ = run(cards, behavioural=[])
    assert (still.sources.behavioural.sd, still.sources.behavioural.measures[0].var_ratio) == (
        pytest.approx(0),
        pytest.approx(1),
    )


@pytest.mark.parametrize(
    ("options", "code", "fragment"),
    [
        ({"as_of": 99}, "no_live_accounts", "1 to 32"),
        ({"as_of": 0}, "as_of_before_data", "starts at 1"),
        ({"as_of": "March"}, "invalid_period", "`as_of`"),
        ({"bounds": {"age": [0, 1]}}, "not_a_variable", "'age'"),
        ({"scenarios": {"x": {"drawn": [1] * 6}}}, "variable_has_another_role", "'drawn'"),
        ({"macro": {"variables": ["age"]}}, "not_a_macro_variable", "'age'"),
        (
            {"macro": {"variables": ["unemployment"]}, "as_of": 3},
            "macro_history_too_short",
            "2 usable",
        ),
        ({"segment": "account"}, "too_many_segments", "200"),
        ({"exposure": "debt"}, "value_out_of_range", "negative"),
    ],
)
def test_bad_input_names_its_cause(cards, options, code, fragment):
    with refused(code, fragment):
        run(cards.assign(debt=-cards.age.abs()), **options)


def test_an_unsound_hazard_spec_is_refused():
    for change, message in (
        ({"lags": {"age": 1}}, "`lags`"),
        ({"interactions": [{"variables": ["drawn", "age"], "coefficient": 1}]}, "'age'"),
        ({"baseline": {"type": "pspline", "coefficients": [0, 0]}}, "four"),
    ):
        with pytest.raises(ValidationError, match=message):
            HazardSpec(**SIMPLE | change)


def small_panel(times=(9, 10, 11, 12)):
    rows = [("old", time, g) for time, g in zip(times, (0, 5, 5, 0), strict=True)] + [
        ("new", times[-1], 0)
    ]
    return pd.DataFrame(rows, columns=["id", "t", "g"]).assign(default=0)


SMALL = {"panel": {"account": "id", "time": "t"}, "as_of": None, "behavioural": [], "horizon": 2}
LAGGED = {"type": "hazard", "intercept": -4, "coefficients": {"g": 0.5}, "lags": {"g": 3}}


def test_a_new_account_takes_a_shared_series_lags_from_the_others():
    new, old = (
        run(small_panel(), HazardSpec(**LAGGED), **SMALL)[1].tables["accounts"]["pd"].to_pylist()
    )
    assert new == old == pytest.approx(1 - expit(1.5) ** 2)
    own = small_panel().assign(g=[0, 5, 5, 0, 1])
    assert "lags_filled" in codes(run(own, HazardSpec(**LAGGED), **SMALL)[1].warnings)


def test_periods_must_agree_with_the_model_and_with_as_of():
    quarters = small_panel([f"2024Q{each}" for each in (1, 2, 3, 4)])
    assert (
        run(quarters.tail(1), HazardSpec(**LAGGED), **SMALL)[0].term_structure[0].time == "2025-03"
    )
    with refused("period_mismatch", "1 month"):
        run(quarters, HazardSpec(**LAGGED, period_months=1), **SMALL)
    with refused("invalid_period", "3 months apart"):
        run(quarters, HazardSpec(**LAGGED), **SMALL | {"as_of": "2025-01"})


def test_blank_outcomes_are_not_survivals_in_the_back_test(cards):
    assert run(cards.assign(default=cards.default.mask(cards.month > 26)))[0].back_test.periods == 2
