"""Files that once gave a wrong number or a wrong refusal."""

import base64
import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn import ensemble, impute, linear_model, pipeline, preprocessing, svm

from scorerisk.checks.scores import score_applications
from scorerisk.formats.models.specs import SPECS
from tests.support import onnx as graphs
from tests.support.checks import codes, refused
from tests.support.data import data_file
from tests.support.pmml import (
    SCALING,
    apply,
    derived,
    document,
    field,
    interval,
    logit,
    number,
    output,
    ref,
    schema,
    simple,
    slope,
    tag,
    values,
)
from tests.support.processes import problem

pytestmark = pytest.mark.filterwarnings("ignore")
X = ref("x")


def send(api, content, **options):
    return api.post("/v1/models/import", content=content, params=options)


def imported(api, content, **options):
    return api.created("/v1/models/import", content=content, params=options)["id"]


def scoring(api, model, applications):
    return api.post(f"/v1/models/{model}/score", json={"applications": applications})


def pds(api, model, applications):
    response = scoring(api, model, applications)
    assert response.status_code == 200, response.text
    return [each["pd"] for each in response.json()["items"]]


def scaled_pd():
    raw = output("raw", feature="probability", value=1, isFinalResult="false")
    return document(logit(tag("Output", raw, output("lower", apply("*", ref("raw"), 0.25)))))


def capped_score():
    capped = output("capped", apply("min", ref("sum"), 520))
    bins = tag("Attribute", simple("x", "isNotMissing"), partialScore=550)
    return document(
        tag(
            "Scorecard",
            schema({"x": {}}, "points"),
            tag("Output", output("sum", isFinalResult="false"), capped),
            tag("Characteristics", tag("Characteristic", bins)),
            functionName="regression",
        )
    )


def whole_years(divisor):
    years = tag("LocalTransformations", derived("years", apply("/", X, divisor), "integer"))
    return document(logit(years, terms=slope("years")), field("x", "integer"))


TREES = tag("Segmentation", tag("Segment", "<True/><TreeModel/>") * 2, multipleModelMethod="sum")
REFUSED = {
    "a scaled PD": (scaled_pd(), "OutputField 'lower'"),
    "a capped score": (capped_score(), "'min'", "OutputField 'capped'"),
    "a division of integers": (whole_years(number(12, "integer")), "integers", "'x'"),
    "a derived integer": (whole_years(12.0), "'integer'", "'years'"),
    "not scorable": (document(logit(isScorable="false")), "isScorable"),
    "a tree": (document("<TreeModel/>"), "decision tree", "as ONNX"),
    "a network": (document("<NeuralNetwork/>"), "neural network", "as ONNX"),
    "boosted trees": (document(tag("MiningModel", TREES)), "ensemble of trees", "as ONNX"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_pmml_that_cannot_be_reproduced_is_refused_by_name(api, name):
    content, *fragments = REFUSED[name]
    problem(send(api, content, **SCALING), 422, "unsupported_model", *fragments)


def test_a_valid_code_outside_the_interval_is_scored_as_it_is(api):
    treatment = {"invalidValueTreatment": "asMissing", "missingValueReplacement": 5}
    content = document(
        logit(inputs={"x": treatment}), field("x", "double", interval(0, 10), values(-1))
    )
    model = send(api, content).json()
    assert pds(api, model["id"], [{"x": -1}, {"x": 11}]) == pytest.approx(expit([-4, 2]))
    assert "interval_ignored" in codes(model["warnings"])


def test_a_number_outside_its_list_is_invalid(api):
    model = imported(api, document(logit(), field("x", "double", values(1, 2))))
    assert pds(api, model, [{"x": 1}, {"x": "2.0"}]) == pytest.approx(expit([-2, -1]))
    problem(scoring(api, model, [{"x": 5}]), 422, "unseen_level", "'5'")


def test_an_imputer_with_an_indicator(api):
    local = [
        derived("absent", apply("isMissing", X), "boolean"),
        derived("filled", apply("if", ref("absent"), 1.5, X)),
        derived("flag", tag("NormDiscrete", field="absent", value="true")),
    ]
    terms = slope("filled", 0.5) + slope("flag", 2)
    model = imported(api, document(logit(tag("LocalTransformations", *local), terms=terms)))
    assert pds(api, model, [{"x": 1}, {"x": None}]) == pytest.approx(expit([-2.5, -0.25]))


def test_the_sas_export_gives_sas_own_scores(api):
    model = imported(api, data_file("audit_sas_logit.pmml").read_bytes())
    rows = pd.read_csv(data_file("audit.csv")).to_dict("records")
    # The file has its coefficients to ten figures.
    theirs = pd.read_csv(data_file("audit_sas_logit_expected.csv")).EM_EVENTPROBABILITY
    expected = pytest.approx(theirs.tolist(), abs=1e-7)
    job = api.run(
        "score", model_id=model, portfolio_id=api.upload(data_file("audit.csv").read_bytes())
    )
    scores = pd.read_csv(io.StringIO(api.get(f"/v1/jobs/{job['id']}/tables/scores.csv").text))
    assert scores["pd"].tolist() == expected
    assert [*pds(api, model, rows[:1000]), *pds(api, model, rows[1000:])] == expected


def test_an_exported_scorecard_declares_points_pd_and_reasons(api):
    age = {"name": "age", "edges": [30], "log_odds": [0.5, -0.5]}
    model = api.register({"type": "scorecard", "intercept": -3, "variables": [age]})
    content = api.get(f"/v1/models/{model}/export?format=pmml").text
    for each in ('"points" feature="predictedValue"', '"pd" feature="tr', '"reason_1" feature="re'):
        assert each in content
    # Without the scaling that is noted beside it, the output alone must give the PD.
    foreign = content.replace('extender="scorerisk"', 'extender="other"')
    assert pds(api, imported(api, foreign), [{"age": 20}]) == pytest.approx([expit(-2.5)])


def linear_graph(*steps, rows=None, **constants):
    """From x through each operator in turn."""
    from onnx import TensorProto, helper, numpy_helper

    names = ["x", *(f"step{at}" for at in range(len(steps)))]
    nodes = [
        helper.make_node(operator, [names[at], *others], [names[at + 1]], **settings)
        for at, (operator, others, settings) in enumerate(steps)
    ]
    graph = helper.make_graph(
        nodes,
        "graph",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, [rows, 1])],
        [helper.make_tensor_value_info(names[-1], TensorProto.FLOAT, None)],
        [numpy_helper.from_array(each, name) for name, each in constants.items()],
    )
    opsets = [helper.make_opsetid("", 17)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=8).SerializeToString()


SMALL = np.array([[0.01]], np.float32)
TIMES = ("MatMul", ["w"], {})
NO_PROBABILITY = {
    "ridge": lambda: graphs.on_numbers(linear_model.RidgeClassifier())[1],
    "linear SVM": lambda: graphs.on_numbers(svm.LinearSVC())[1],
    "kernel SVM": lambda: graphs.on_numbers(svm.SVC())[1],
    "hinge": lambda: graphs.on_numbers(linear_model.SGDClassifier(random_state=0))[1],
    "raw logit": lambda: graphs.on_numbers(raw_scores=True)[1],
    "raw boosting": lambda: graphs.on_numbers(
        ensemble.GradientBoostingClassifier(n_estimators=2), raw_scores=True
    )[1],
    "least squares": lambda: graphs.on_numbers(linear_model.LinearRegression())[1],
    "regression forest": lambda: graphs.on_numbers(ensemble.RandomForestRegressor(2))[1],
    "linear layer": lambda: linear_graph(TIMES, w=SMALL),
    "no last sigmoid": lambda: linear_graph(TIMES, ("Relu", [], {}), w=SMALL),
}


@pytest.mark.parametrize("name", NO_PROBABILITY)
def test_onnx_that_gives_no_probability_is_refused(api, name):
    problem(send(api, NO_PROBABILITY[name]()), 422, "unsupported_model", "probabilit")


def test_a_margin_is_refused_as_a_spec_too_but_a_stored_one_still_opens(api):
    graph = base64.b64encode(NO_PROBABILITY["ridge"]()).decode()
    spec = {"type": "onnx", "graph": graph, "inputs": ["x"], "default_class": "1"}
    problem(api.post("/v1/models", json=spec), 422, "unsupported_model", "margin")
    stored = SPECS.validate_python(spec).to_model()
    with refused("unsupported_model", "margin"):
        score_applications(stored, [{"x": 2}])


def test_onnx_whose_rows_depend_on_each_other_is_refused(api):
    content = linear_graph(("Softmax", [], {"axis": 0}))
    problem(send(api, content), 422, "unsupported_model", "other rows")


@pytest.mark.parametrize("rows", [1, 2, 16])
def test_onnx_with_a_fixed_number_of_rows(api, rows):
    theirs, content = graphs.on_numbers(rows=rows)
    model, given = imported(api, content), graphs.X[:37]
    expected = theirs.predict_proba(given)[:, 1]
    assert pds(api, model, [{"x": float(x)} for (x,) in given]) == pytest.approx(expected, abs=1e-6)
    assert pds(api, model, [{"x": 0}]) == pytest.approx(expected[:1], abs=1e-6)


def test_onnx_that_is_built_for_one_row_without_saying_so(api):
    steps = ("Reshape", ["shape"], {}), TIMES, ("Sigmoid", [], {})
    model = imported(api, linear_graph(*steps, shape=np.array([1, 1]), w=SMALL))
    assert pds(api, model, [{"x": 100}, {"x": -50}]) == pytest.approx(expit([1, -0.5]), abs=1e-6)


@pytest.mark.parametrize("mark", ["", "?"])
def test_an_onnx_imputer_of_text_gets_the_missing_values(api, mark):
    from skl2onnx.common.data_types import StringTensorType

    texts = np.array([["own", "a"], ["rent", mark], [mark, "b"], ["own", "b"]] * 10, object)
    theirs = pipeline.make_pipeline(
        impute.SimpleImputer(missing_values=mark, strategy="constant", fill_value="unknown"),
        preprocessing.OneHotEncoder(),
        linear_model.LogisticRegression(),
    ).fit(texts, graphs.Y)
    content = graphs.exported(theirs, [("texts", StringTensorType([None, 2]))])
    rows = [{"home": "rent", "job": None}, {"home": None, "job": "b"}]
    model = imported(api, content, inputs="home,job", allow_missing=True)
    assert pds(api, model, rows) == pytest.approx(theirs.predict_proba(texts[1:3])[:, 1], abs=1e-6)
    problem(scoring(api, imported(api, content, inputs="home,job"), rows), 422, "missing_value")
