"""PMML trees in which some rows meet no branch."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import scorerisk
from tests.formats.models.pmml.test_trees import ACTIVE, CHANCE, FIELDS, TARGET, document, load  # noqa: F401
from tests.support.checks import codes, refused
from tests.support.processes import problem


def branch(test, bad, *children):
    counts = "".join(
        f'<ScoreDistribution value="{value}" recordCount="{count}"/>'
        for value, count in enumerate((100 - bad, bad))
    )
    predicate = '<SimplePredicate field="{}" operator="{}" value="{}"/>'
    condition = predicate.format(*test.split()) if test else "<True/>"
    return f'<Node score="0" recordCount="100">{condition}{counts}{"".join(children)}</Node>'


def single_tree(*branches, fields=FIELDS):
    return (
        f'<PMML xmlns="http://www.dmg.org/PMML-4_4" version="4.4"><Header/>{fields}<TreeModel '
        f'functionName="classification"><MiningSchema>{ACTIVE}{TARGET}</MiningSchema>{CHANCE}'
        f"{branch('', 25, *branches)}</TreeModel></PMML>"
    )


BRANCHES = (
    branch("x lessOrEqual 20", 60),
    branch("x lessOrEqual 40", 40),
    branch("x greaterThan 40", 10, branch("c equal a", 5), branch("c equal b", 30)),
)


def of_one_tree(text):
    """The document with only the first of its four trees."""
    trees = re.findall("<Segment><True/><TreeModel.*?</TreeModel></Segment>", text)
    return text.replace("".join(trees), trees[0])


def with_gaps(seed, strategy, classifies):
    text = document(seed, strategy, classifies)
    return text.replace("returnLastPrediction", "returnNullPrediction")


def with_bare_forks(text):
    return re.sub(r'(<Node id="n\d{0,2}") score="[^"]*"', r"\1", text)


def test_only_the_row_that_meets_no_branch_is_refused(api):
    model = api.created("/v1/models/import", content=single_tree(*BRANCHES))
    assert "branches_incomplete" in codes(model["warnings"])
    path = f"/v1/models/{model['id']}"
    rows = [{"x": 30, "c": "d"}, {"x": 50, "c": "a"}, {"x": 50, "c": "b"}, {"x": 30, "c": None}]
    items = api.created(f"{path}/score", 200, json={"applications": rows})["items"]
    assert [each["pd"] for each in items] == pytest.approx([0.4, 0.05, 0.3, 0.4])
    for level, code, shown in (("d", "no_prediction", "'d'"), (None, "missing_value", "missing")):
        body = {"applications": [*rows, {"x": 50, "c": level}]}
        problem(api.post(f"{path}/score", json=body), 422, code, "'c'", f"is {shown}")
    ids = {"model_id": model["id"], "portfolio_id": api.upload("x,z,c\n30,0,d\n50,0,d\n50,0,b\n")}
    job = api.run("score", unscorable="blank", **ids)
    assert (job["result"]["scored"], job["result"]["mean_pd"]) == (2, pytest.approx(0.35))


def test_a_neighbour_that_meets_no_branch_has_no_pd(load):  # noqa: F811
    model, application = load(single_tree(*BRANCHES)), {"x": 30, "z": 0, "c": "d"}
    check = scorerisk.check(model, application, radii={"x": 20}, cutoff=0.35)
    assert (check.pd_range, check.pd_range_kind) == (pytest.approx([0.4, 0.6]), "exact")
    assert check.outlier_share == pytest.approx(0.25, abs=0.005)
    assert (check.decision_flip_share, check.counterfactual) == (0, None)
    assert [(it.edge, it.pd_beyond) for it in check.drivers[0].edges] == [(20, pytest.approx(0.6))]
    assert "unscored_neighbours" in codes(check.warnings)
    far = scorerisk.check(model, application, radii={"x": 5})
    assert "unscored_neighbours" not in codes(far.warnings)
    with refused("no_prediction", "'c'"):
        scorerisk.check(model, application | {"x": 41}, radii={"x": 5})
    frame = pd.DataFrame({"x": 39.9, "z": 0, "c": ["d", "d", "d", "a"]})
    mapped = scorerisk.instability_map(frame, model, radii={"x": 5})
    assert (mapped.unstable_points, "unscored_neighbours" in codes(mapped.warnings)) == (1, True)


def test_a_level_that_the_file_does_not_list_is_refused_only_where_it_matters(load):  # noqa: F811
    model = load(single_tree(*BRANCHES, fields=re.sub('<Value value="[abd]"/>', "", FIELDS)))
    frame = pd.DataFrame({"x": [30, 50], "z": 0, "c": "new"})
    assert scorerisk.score(frame[:1], model).pd.tolist() == pytest.approx([0.4])
    with refused("unseen_level", "row 2", "'new'"):
        scorerisk.score(frame, model)


@pytest.mark.parametrize("strategy", ["none", "nullPrediction", "lastPrediction", "defaultChild"])
def test_one_tree_scores_and_refuses_the_rows_that_pypmml_does(load, evaluator, strategy):  # noqa: F811
    numbers = [0, 0.5, 1.25, 2.25, np.nan]
    frame = pd.DataFrame(itertools.product(numbers, numbers, ["a", "b", None]), columns=[*"xzc"])
    unscored = 0
    for seed in (1, 2):
        tree = re.search("<TreeModel.*?</TreeModel>", with_gaps(seed, strategy, True))[0]
        tree = tree.replace("</MiningSchema>", f"</MiningSchema>{CHANCE}")
        text = re.sub("<TreeModel.*</TreeModel>", tree, single_tree())
        theirs = evaluator(text)
        expected = [theirs.predict(row.dropna().to_dict())["p"] for _, row in frame.iterrows()]
        expected = np.array(expected, float)
        ours = scorerisk.score(frame, load(text), unscorable="blank").pd
        assert np.array(ours, float) == pytest.approx(expected, nan_ok=True)
        unscored += np.isnan(expected).sum()
    assert (unscored > 0) == (strategy in ("none", "nullPrediction"))


def test_a_forests_range_and_counterfactual_hold_only_neighbours_with_a_pd(load):  # noqa: F811
    steps, met = np.arange(1, 18) / 8, 0
    grid = pd.DataFrame(itertools.product(steps, steps, "a"), columns=[*"xzc"])
    for seed in range(6):
        # Gaps in every tree would leave few rows with a PD.
        text = document(seed, "none", True)
        model = load(text.replace("returnLastPrediction", "returnNullPrediction", 1))
        pds = np.array(scorerisk.score(grid, model, unscorable="blank").pd, float)
        for row in np.flatnonzero(~np.isnan(pds))[::40]:
            own = grid.iloc[row]
            near = pds[(abs(grid.x - own.x) < 0.7) & (abs(grid.z - own.z) < 0.7)]
            low, high = np.nanmin(near), np.nanmax(near)
            cutoff = (low + high) / 2
            check = scorerisk.check(
                model, own, radii={"x": 0.625, "z": 0.625}, shape="box", cutoff=cutoff
            )
            assert (check.pd_range, check.pd_range_kind) == (pytest.approx([low, high]), "exact")
            if high > low:
                assert (check.counterfactual.pd > cutoff) != (pds[row] > cutoff)
            met += np.isnan(near).any()
    assert met > 3


def test_scores_at_the_leaves_alone_are_enough(api):
    tree = (
        '<Node><True/><Node score="0"><SimplePredicate field="x" operator="lessThan" value="40"/>'
        '</Node><Node score="-0.5"><SimplePredicate field="x" operator="greaterOrEqual" '
        'value="40"/></Node></Node>'
    )
    text = re.sub("<Node.*</Node>", tree, of_one_tree(document(0, "none", False)))
    path = f"/v1/models/{api.created('/v1/models/import', content=text)['id']}/score"
    items = api.created(path, 200, json={"applications": [{"x": 30}, {"x": 50}]})["items"]
    assert [each["pd"] for each in items] == pytest.approx(expit([-1, -2]))
    problem(api.post(path, json={"applications": [{"x": None}]}), 422, "missing_value", "'x'")
    response = api.post("/v1/models/import", content=text.replace(' score="0"', ""))
    problem(response, 422, "invalid_model", "leaf without a score")


def test_boosted_trees_with_bare_forks_equal_pypmmls(load, evaluator):  # noqa: F811
    text = with_bare_forks(document(0, "lastPrediction", False))
    frame = pd.DataFrame(itertools.product([0, 1, 2], [0.5, 1.5], "abd"), columns=[*"xzc"])
    theirs = evaluator(text)
    expected = [theirs.predict(row.to_dict())["p"] for _, row in frame.iterrows()]
    assert scorerisk.score(frame, load(text)).pd.tolist() == pytest.approx(expected)
    with refused("missing_value"):
        scorerisk.score(frame.assign(x=np.nan), load(text))
