"""The warnings of what a PMML file says and the imported model does otherwise."""

import pytest

import scorerisk
from tests.codes.notices import assert_warns
from tests.support import pmml
from tests.support.pmml import apply, ref, simple, tag


@pytest.fixture
def imported(tmp_path):
    def read(document, **options):
        (tmp_path / "model.pmml").write_text(document)
        return scorerisk.model(tmp_path / "model.pmml", **options)

    return read


def test_a_result_for_rows_that_cannot_be_scored(imported):
    priors = [tag("TargetValue", value=value, priorProbability=0.5) for value in (0, 1)]
    document = pmml.document(pmml.logit(tag("Targets", tag("Target", *priors, field="y"))))
    assert_warns(imported(document, default_class=1), "fallback_not_used", "such a row is refused")


def test_an_intercept_in_the_last_table(imported):
    document = pmml.document(pmml.logit()).replace('intercept="0"', 'intercept="0.7"')
    assert_warns(imported(document, default_class=1), "intercept_not_used", "last RegressionTable")


def characteristic(variable, edge, reason):
    low = tag("Attribute", simple(variable, "lessThan", edge), partialScore=10)
    high = tag("Attribute", tag("True"), partialScore=50)
    return tag("Characteristic", low, high, reasonCode=reason, baselineScore=50)


def scorecard(*characteristics):
    model = tag(
        "Scorecard",
        pmml.schema({"x": {}, "z": {}}, "points"),
        tag("Characteristics", *characteristics),
        functionName="regression",
        initialScore=500,
    )
    return pmml.document(model, pmml.field("x") + pmml.field("z"))


def test_two_characteristics_with_one_reason_code(imported):
    document = scorecard(characteristic("x", 3, "RC1"), characteristic("z", 3, "RC1"))
    assert_warns(imported(document, **pmml.SCALING), "shared_reason_codes", "share 'RC1'")


def test_two_characteristics_of_one_variable(imported):
    document = scorecard(characteristic("x", 3, "RC1"), characteristic("x", 8, "RC2"))
    assert_warns(imported(document, **pmml.SCALING), "characteristics_summed", "score 'x'")


def test_a_text_that_sas_cuts_to_its_width(imported):
    cut = apply("substring", ref("text"), pmml.number(1, "integer"), pmml.number(4, "integer"))
    parameter = tag("ParameterField", name="text")
    function = tag(
        "DefineFunction",
        parameter,
        cut,
        name="SAS-EM-String-Normalize",
        optype="categorical",
        dataType="string",
    )
    short = pmml.derived("short", apply("SAS-EM-String-Normalize", ref("x")), "string")
    rents = tag("CategoricalPredictor", name="short", value="rent", coefficient=0.5)
    document = pmml.document(pmml.logit(terms=rents), pmml.field("x", "string"), function + short)
    assert_warns(imported(document, default_class=1), "unlisted_levels_refused", "cuts 'x'")
