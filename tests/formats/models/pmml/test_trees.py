"""Random PMML trees, in the styles that exporters write, against an independent evaluator."""

import numpy as np
import pandas as pd
import pytest

import scorerisk
from scorerisk.errors import InputError

FIELDS = """<DataDictionary><DataField name="x" optype="continuous" dataType="double"/>
<DataField name="z" optype="continuous" dataType="double"/>
<DataField name="c" optype="categorical" dataType="string">
<Value value="a"/><Value value="b"/><Value value="d"/></DataField>
<DataField name="y" optype="categorical" dataType="integer"><Value value="0"/><Value value="1"/>
</DataField></DataDictionary>"""
ACTIVE = "".join(f'<MiningField name="{name}"/>' for name in "xzc")
TARGET = '<MiningField name="y" usageType="target"/>'
CHANCE = '<Output><OutputField name="p" optype="continuous" dataType="double" feature="probability" value="1"/></Output>'


def predicates(random):
    """One and its complement."""
    if random.random() < 0.25:
        sets = ("a", "b d") if random.random() < 0.5 else ("a d", "b")
        return [
            f'<SimpleSetPredicate field="c" booleanOperator="isIn"><Array type="string">{each}</Array></SimpleSetPredicate>'
            for each in sets
        ]
    name, value = random.choice(["x", "z"]), random.integers(1, 9) / 4
    pair = (
        ("lessThan", "greaterOrEqual") if random.random() < 0.5 else ("lessOrEqual", "greaterThan")
    )
    return [f'<SimplePredicate field="{name}" operator="{each}" value="{value}"/>' for each in pair]


def node(random, strategy, classifies, depth=3, predicate="<True/>", name="n"):
    share = round(random.uniform(0.05, 0.95), 3)
    score, inner = (int(share > 0.5) if classifies else share - 0.5), ""
    if classifies:
        inner = "".join(
            f'<ScoreDistribution value="{value}" recordCount="{1000 * each:.0f}"/>'
            for value, each in enumerate((1 - share, share))
        )
    if depth:
        tests = predicates(random)
        tests = [tests[0], predicates(random)[0]] if strategy == "none" else tests
        inner += "".join(
            node(random, strategy, classifies, depth - 1, each, f"{name}{at}")
            for at, each in enumerate(tests)
        )
    default = f' defaultChild="{name}{random.integers(2)}"' * (
        depth > 0 and strategy == "defaultChild"
    )
    return f'<Node id="{name}" score="{score}"{default}>{predicate}{inner}</Node>'


def document(seed, strategy, classifies):
    random, function = np.random.default_rng(seed), "classification" if classifies else "regression"
    trees = "".join(
        f'<Segment><True/><TreeModel functionName="{function}" missingValueStrategy="{strategy}" '
        f'noTrueChildStrategy="returnLastPrediction"><MiningSchema>{ACTIVE}{TARGET * classifies}</MiningSchema>'
        f"{node(random, strategy, classifies)}</TreeModel></Segment>"
        for _ in range(4)
    )
    body = f'{CHANCE}<Segmentation multipleModelMethod="average">{trees}</Segmentation>'
    if not classifies:
        body = f"""<Segmentation multipleModelMethod="modelChain"><Segment><True/>
        <MiningModel functionName="regression"><MiningSchema>{ACTIVE}</MiningSchema>
        <Output><OutputField name="v" optype="continuous" dataType="double" isFinalResult="false"/></Output>
        <Segmentation multipleModelMethod="sum">{trees}</Segmentation></MiningModel></Segment>
        <Segment><True/><RegressionModel functionName="classification" normalizationMethod="logit">
        <MiningSchema>{TARGET}<MiningField name="v"/></MiningSchema>{CHANCE}
        <RegressionTable intercept="-1" targetCategory="1"><NumericPredictor name="v" coefficient="2"/></RegressionTable>
        <RegressionTable intercept="0" targetCategory="0"/></RegressionModel></Segment></Segmentation>"""
    return (
        f'<PMML xmlns="http://www.dmg.org/PMML-4_4" version="4.4"><Header/>{FIELDS}<MiningModel '
        f'functionName="classification"><MiningSchema>{ACTIVE}{TARGET}</MiningSchema>{body}</MiningModel></PMML>'
    )


@pytest.fixture
def load(tmp_path):
    def model(text):
        (tmp_path / "m.pmml").write_text(text)
        return scorerisk.model(tmp_path / "m.pmml")

    return model


@pytest.mark.parametrize("classifies", [False, True])
@pytest.mark.parametrize("strategy", ["none", "defaultChild", "lastPrediction"])
def test_pds_equal_pypmmls(load, evaluator, strategy, classifies):
    random = np.random.default_rng(0)
    numbers = {name: random.choice([*np.arange(10) / 4, np.nan], 60) for name in "xz"}
    frame = pd.DataFrame(numbers | {"c": random.choice(["a", "b", "d", None], 60)})
    for seed in range(3):
        text = document(seed, strategy, classifies)
        theirs = evaluator(text)
        expected = [theirs.predict(row.dropna().to_dict())["p"] for _, row in frame.iterrows()]
        assert scorerisk.score(frame, load(text)).pd.tolist() == pytest.approx(expected)


def test_a_float_field_is_compared_in_single_precision(load):
    text = (
        document(0, "none", False)
        .replace('value="0.25"', 'value="0.1"')
        .replace('value="0.5"', 'value="0.1"')
    )
    frame = pd.DataFrame({"x": [0.1 - 1e-10, 0.1, 0.1 + 1e-10], "c": "a"}).assign(z=lambda it: it.x)
    single = text.replace(
        'name="x" optype="continuous" dataType="double"',
        'name="x" optype="continuous" dataType="float"',
    )
    single = single.replace(
        'name="z" optype="continuous" dataType="double"',
        'name="z" optype="continuous" dataType="float"',
    )
    assert scorerisk.score(frame, load(text)).pd.nunique() > 1
    assert scorerisk.score(frame, load(single)).pd.nunique() == 1


def test_a_float_that_is_cast_back_meets_an_unrounded_threshold(load):
    """As scikit-learn's trees are exported. In single precision, 0.3 lies above this threshold."""
    text = f"""<PMML xmlns="http://www.dmg.org/PMML-4_4" version="4.4">{FIELDS.replace("double", "float")}
    <TreeModel functionName="classification"><MiningSchema>{ACTIVE}{TARGET}</MiningSchema>
    <LocalTransformations><DerivedField name="d" optype="continuous" dataType="double"><FieldRef field="x"/></DerivedField></LocalTransformations>
    <Node><True/><Node><SimplePredicate field="d" operator="lessOrEqual" value="0.30000000447034836"/>
    <ScoreDistribution value="0" recordCount="9"/><ScoreDistribution value="1" recordCount="1"/></Node>
    <Node><True/><ScoreDistribution value="0" recordCount="1"/><ScoreDistribution value="1" recordCount="4"/></Node></Node></TreeModel></PMML>"""
    frame = pd.DataFrame({"x": [0.29999998, 0.3], "z": 0, "c": "a"})
    assert scorerisk.score(frame, load(text)).pd.tolist() == pytest.approx([0.1, 0.8])
    check = scorerisk.check(load(text), frame[:1], radii={"x": 0.1}, cutoff=0.5)
    assert (*check.pd_range, check.counterfactual.changes["x"]) == pytest.approx((0.1, 0.8, 0.3))


@pytest.mark.parametrize(
    "treatment",
    [
        'invalidValueTreatment="asMissing"',
        'invalidValueTreatment="asIs" outliers="asExtremeValues" lowValue="0.75" highValue="1.25"',
        'invalidValueTreatment="asIs" outliers="asMissingValues" lowValue="0.75" highValue="1.25"',
    ],
)
def test_invalid_and_outlying_numbers(load, treatment):
    plain = document(1, "defaultChild", False)
    interval = '"x" optype="continuous" dataType="double"><Interval closure="closedClosed" leftMargin="0.75" rightMargin="1.25"/></DataField>'
    text = plain.replace('"x" optype="continuous" dataType="double"/>', interval)
    text = text.replace('<MiningField name="x"/>', f'<MiningField name="x" {treatment}/>', 1)
    frame = pd.DataFrame({"x": np.arange(10) / 4, "z": 1, "c": "a"})
    seen = (
        frame.x.clip(0.75, 1.25)
        if "Extreme" in treatment
        else frame.x.where(frame.x.between(0.75, 1.25))
    )
    expected = scorerisk.score(frame.assign(x=seen), load(plain)).pd
    assert scorerisk.score(frame, load(text)).pd.tolist() == expected.tolist()


def test_what_has_no_prediction_or_no_pd_is_refused(load):
    with pytest.raises(InputError, match="is missing"):
        scorerisk.check(load(document(0, "nullPrediction", False)), {"c": "a"}, radii={"x": 1})
    for old, new, words in (
        ('"average"', '"majorityVote"', "majorityVote"),
        ('Strategy="none"', 'Strategy="aggregateNodes"', "aggregateNodes"),
    ):
        with pytest.raises(InputError, match=words):
            load(document(0, "none", True).replace(old, new))
