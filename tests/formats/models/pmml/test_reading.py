"""What the import understands of PMML, and what it refuses by name."""

import math

import numpy as np
import pytest
from scipy.special import expit

from scorerisk.checks.scores import score_applications
from scorerisk.errors import InputError
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.pmml import terms
from scorerisk.formats.models.pmml.reading import read_pmml
from tests.support.checks import codes, refused
from tests.support.pmml import (
    PROBABILITY,
    SCALING,
    apply,
    derived,
    document,
    field,
    interval,
    logit,
    mapping,
    number,
    output,
    ref,
    schema,
    simple,
    slope,
    table,
    tag,
    values,
)

X, RAW = ref("x"), output("raw", feature="probability", value=1, isFinalResult="false")
LOG_ODDS = apply("ln", apply("/", ref("raw"), apply("-", 1, ref("raw"))))
PLAIN = document(logit())


def load(text, notices=None, **options):
    options = ImportOptions(**{"default_class": "1"} | options)
    return read_pmml(text.encode(), options, [] if notices is None else notices)


def results(spec, given, kind="pd"):
    def one(x):
        try:
            return getattr(score_applications(spec.to_model(), [{"x": x}])[0], kind)
        except InputError:
            return None

    return [one(x) for x in given]


def of_derived(expression, fields=None, shared="", data_type="double", **mining):
    local = tag("LocalTransformations", derived("d", expression, data_type))
    return document(logit(local, terms=slope("d"), inputs={"x": mining}), fields, shared)


def with_output(*outputs):
    return document(logit(tag("Output", *outputs)))


def card(*parts, **attributes):
    bins = [
        tag("Attribute", simple("x", "lessThan", 3), partialScore=10),
        tag("Attribute", tag("True"), partialScore=50),
    ]
    characteristics = tag("Characteristics", tag("Characteristic", *bins))
    return document(
        tag(
            "Scorecard",
            schema({"x": {}}, "points"),
            *parts,
            characteristics,
            **{"functionName": "regression", "initialScore": 500} | attributes,
        )
    )


def wrapped(*models, method="modelChain", test=None, inputs=None):
    segments = [tag("Segment", test or tag("True"), each) for each in models]
    return document(
        tag(
            "MiningModel",
            schema(inputs or {"x": {}}),
            tag("Segmentation", *segments, multipleModelMethod=method),
            functionName="classification",
        )
    )


def function(name, body, *parameters):
    given = [tag("ParameterField", name=each) for each in parameters]
    return tag("DefineFunction", *given, body, name=name, optype="continuous")


def general(*, factor="", **attributes):
    return document(
        tag(
            "GeneralRegressionModel",
            schema({"x": {}}),
            tag("FactorList", tag("Predictor", factor, name="x")),
            tag("PPMatrix", tag("PPCell", value="a", predictorName="x", parameterName="p")),
            tag(
                "ParamMatrix",
                tag("PCell", parameterName="c", beta=-3, targetCategory=1),
                tag("PCell", parameterName="p", beta=2, targetCategory=1),
            ),
            **{"functionName": "classification", "modelType": "multinomialLogistic"} | attributes,
        ),
        field("x", "string", values("a", "b")),
    )


def bins(name, spans):
    listed = [
        tag("DiscretizeBin", interval(*ends, "closedOpen"), binValue=each)
        for each, ends in spans.items()
    ]
    return tag("Discretize", *listed, field=name)


def step(test):
    return apply("if", test, 1, 0)


def logistic(index):
    return apply("/", 1, apply("+", 1, apply("exp", apply("*", -1, index))))


TEXT, WHOLE = field("x", "string"), field("x", "integer")
SAS_FORMAT = function(
    "SAS-FORMAT-BESTw", apply("formatNumber", ref("n"), tag("Constant", "width")), "width", "n"
)
CONTRAST = tag("Matrix", tag("Array", 0.5, type="real"), tag("Array", -0.5, type="real"))
FIRST_TWO = derived("t", apply("substring", X, 1, 2), "string")

UNDERSTOOD = {
    "outliers clipped": (
        of_derived(X, outliers="asExtremeValues", lowValue=1, highValue=2),
        {0: 1, 1.5: 1.5, 9: 2},
    ),
    "outliers missing": (
        of_derived(X, outliers="asMissingValues", highValue=2, missingValueReplacement=0),
        {2: 2, 2.1: 0},
    ),
    "missing code": (
        of_derived(
            X,
            field("x", "double", values(-9, "NaN", property="missing")),
            missingValueReplacement=1,
        ),
        {-9: 1, -8: -8, None: 1},
    ),
    "open interval": (
        of_derived(X, field("x", "double", interval(0, "INF", "openOpen"))),
        {0: None, 4: 4},
    ),
    "edge after a division": (
        of_derived(step(apply("lessOrEqual", apply("/", X, 10), 0.3))),
        {3: 1, math.nextafter(3, 4): 0},
    ),
    "edge after a product": (
        of_derived(step(apply("lessOrEqual", apply("*", X, 0.1), 0.3))),
        {3: 0, math.nextafter(3, 0): 1},
    ),
    "float": (
        of_derived(step(apply("lessOrEqual", X, 0.1)), field("x", "float")),
        {0.1: 1, float(np.float32(0.1)): 1, 0.10000001: 0},
    ),
    "constant first": (of_derived(step(apply("lessThan", 2, X))), {2: 0, 3: 1}),
    "membership": (of_derived(step(apply("isIn", X, 1, 2))), {1: 1, 1.5: 0, None: 0}),
    "integer": (
        of_derived(apply("max", X, number(0, "integer")), WHOLE, "", "integer"),
        {-2: 0, 3: 3},
    ),
    "boolean": (
        of_derived(step(X), field("x", "boolean")),
        {True: 1, "FALSE": 0, "1": 1, "maybe": None},
    ),
    "category as a number": (of_derived(X, field("x", "integer", optype="categorical")), {7: 7}),
    "missing argument": (of_derived(apply("max", X, 1, mapMissingTo=5)), {None: 5, 0: 1}),
    "missing result": (
        of_derived(apply("if", apply("lessThan", X, 1), 2, defaultValue=4)),
        {0: 2, 1: 4},
    ),
    "own function": (
        of_derived(apply("twice", X), shared=function("twice", apply("*", ref("u"), 2), "u")),
        {1.5: 3},
    ),
    "SAS class of numbers": (
        of_derived(
            mapping("t", {1: 0.5, "2.5": 1}),
            field("x", "double", optype="categorical"),
            SAS_FORMAT + derived("t", apply("SAS-FORMAT-BESTw", 12, X), "string"),
        ),
        {1: 0.5, 2.5: 1, 3: None},
    ),
    "prefix of listed levels": (
        of_derived(
            mapping("t", {"AB": 1}, defaultValue=0),
            field("x", "string", values("ABC", "ABD", "X")),
            FIRST_TWO,
        ),
        {"ABC": 1, "ABD": 1, "X": 0, "ABE": None},
    ),
    "contrasts": (general(factor=CONTRAST), {"a": 1, "b": -1}),
    "offset": (
        general(modelType="generalizedLinear", linkFunction="logit", offsetValue=1),
        {"a": 3},
    ),
    "wrapper": (
        wrapped(logit(), method="selectFirst", inputs={"x": {"missingValueReplacement": 2}}),
        {1: 1, None: 2},
    ),
    "segment's replacement": (
        wrapped(logit(inputs={"x": {"missingValueReplacement": 2}})),
        {None: 2},
    ),
    "recalibration": (with_output(RAW, output("pd", logistic(apply("+", LOG_ODDS, 1)))), {1: 2}),
    "complement": (with_output(RAW, output("good", apply("-", 1, ref("raw")))), {1: 1}),
    "a class, a flag and a grade as numbers": (
        with_output(
            RAW,
            output("class", data_type="string", isFinalResult="false"),
            output("prediction", mapping("class", {0: "0.0", 1: "1.0"})),
            output("flag", step(apply("greaterThan", ref("raw"), 0.3))),
            output("grade", bins("raw", {1: (0, 0.02), 2: (0.02, 1)}), "integer"),
        ),
        {1: 1},
    ),
    "what the score does not use": (
        document(
            logit(tag("Extension", "<Anything/>"), tag("ModelStats", "<Anything/>")),
            field("x") + field("when", "date"),
            derived("unused", "<TextIndex/>"),
        ),
        {1: 1},
    ),
    "a model that is not for scoring": (
        document(logit(intercept=9, isScorable="false") + logit()),
        {1: 1},
    ),
}


@pytest.mark.parametrize("name", UNDERSTOOD)
def test_what_is_understood(name):
    """Each case gives, by the value of x, what it adds to a log-odds of -3."""
    text, added = UNDERSTOOD[name]
    expected = [None if each is None else pytest.approx(expit(each - 3)) for each in added.values()]
    assert results(load(text), added) == expected


def changed(old, new, text=PLAIN):
    assert old in text
    return text.replace(old, new, 1)


REFUSED = {
    "'bonus'": changed("<NumericPredictor ", '<NumericPredictor bonus="2" '),
    "'Calibration'": document(logit("<Calibration/>")),
    "{urn:other}NumericPredictor": changed(
        "<NumericPredictor ", '<NumericPredictor xmlns="urn:other" '
    ),
    "{urn:other}scale": changed(
        "<RegressionTable ", '<RegressionTable xmlns:o="urn:other" o:scale="2" '
    ),
    "'clip'": of_derived(X, outliers="clip"),
    "'cauchit'": document(logit(normalizationMethod="cauchit")),
    "'none'": document(logit(normalizationMethod="none")),
    "'date'": document(logit(), field("x", "date")),
    "'Lag'": of_derived('<Lag field="x"/>'),
    "'TableLocator'": of_derived(
        changed("<InlineTable>", "<TableLocator/><InlineTable>", mapping("x", {1: 1}))
    ),
    "more than one MiningSchema": document(logit(schema({"x": {"missingValueReplacement": 1}}))),
    "two of DataField": document(logit(), field("x") * 2),
    "two of MiningField": changed("<MiningField ", '<MiningField name="x"/><MiningField '),
    "two fields called 'x'": document(logit(), shared=derived("x", number(1))),
    "to two values": of_derived(changed("<from>2<", "<from>1.0<", mapping("x", {1: 1, 2: 3}))),
    "as active": document(logit(inputs={"x": {"usageType": "supplementary"}})),
    "exactly one model": document(logit() * 2),
    "dataType 'integer'": of_derived(apply("*", X, 0.5), data_type="integer"),
    "two integers": of_derived(apply("/", X, number(12, "integer")), WHOLE),
    "'round'": of_derived(apply("round", X)),
    "'substring' of 'x'": of_derived(mapping("t", {"AB": 1}, defaultValue=0), TEXT, FIRST_TWO),
    "invalidValueReplacement": of_derived(
        X, invalidValueTreatment="asIs", invalidValueReplacement=1
    ),
    "'castInteger'": card(
        tag("Targets", tag("Target", field="points", castInteger="round")), initialScore=0.5
    ),
    "'max'": card(tag("Targets", tag("Target", field="points", max=520))),
    "rescaleFactor": document(logit(tag("Targets", tag("Target", field="y", rescaleFactor=2)))),
    "OutputField 's'": card(tag("Output", output("s", data_type="integer")), initialScore=0.5),
    "OutputField 'floor'": with_output(RAW, output("floor", apply("max", ref("raw"), 0.0003))),
    "OutputField 'both'": with_output(RAW, output("both", apply("+", LOG_ODDS, X))),
    "more than one PD": with_output(
        RAW, *(output(f"pd{each}", logistic(apply("+", LOG_ODDS, each))) for each in (1, 2))
    ),
    "'segmentId'": with_output(output("p", feature="probability", value=1, segmentId=1)),
    "trialsValue": general(modelType="generalizedLinear", linkFunction="logit", trialsValue=5),
    "an offset": general(offsetValue=1),
    "reference class": general(targetReferenceCategory=1),
    "second RegressionTable": changed('targetCategory="0">', f'targetCategory="0">{slope("x")}'),
    "some rows": wrapped(logit(), test=simple("x", "lessThan", 1)),
    "'majorityVote'": wrapped(logit(), method="majorityVote"),
    "an ensemble of models": wrapped(logit(), logit(), method="average"),
    "isScorable": wrapped(logit(isScorable="false")),
    "refers to itself": of_derived(apply("f", X), shared=function("f", apply("f", ref("u")), "u")),
    "nested too deeply": of_derived('<Apply function="abs">' * 5_000 + X + "</Apply>" * 5_000),
    "two coefficients": document(
        logit(terms=tag("CategoricalPredictor", name="x", value="a", coefficient=1) * 2), TEXT
    ),
    "overlap": of_derived(bins("x", {1: (0, 5), 2: (4, 9)})),
    "OutputField 'grade_pd'": with_output(
        RAW, output("grade_pd", bins("raw", {0.01: (0, 0.02), 0.3: (0.02, 1)}))
    ),
    "its `feature`": with_output(RAW, output("p", apply("*", ref("raw"), 0.5), feature=None)),
    "some without": changed('beta="-3" targetCategory="1"', 'beta="-3"', general()),
    "not a finite number": document(logit(intercept="1e999")),
}


@pytest.mark.parametrize("fragment", REFUSED)
def test_what_is_refused_is_named(fragment):
    with pytest.raises(InputError) as caught:
        load(REFUSED[fragment])
    assert caught.value.code in ("unsupported_model", "invalid_model")
    assert fragment in caught.value.detail


def test_points_in_the_output_become_the_scaling():
    notices = []
    points = output("score", apply("-", 500, apply("*", LOG_ODDS, 30)))
    decision = output("decision", apply("lessThan", ref("raw"), 0.1), "boolean")
    spec = load(with_output(RAW, points, decision), notices)
    assert results(spec, [1, 4], "score") == pytest.approx([560, 470])
    assert results(spec, [1]) == pytest.approx([expit(-2)])
    assert codes(notices) == ["output_not_used", "output_used"]


@pytest.mark.parametrize(("name", "sign"), [("p", -1), ("prob_good", 1)])
def test_a_scorecards_pd_in_the_output_becomes_its_scaling(name, sign):
    chance = logistic(apply("*", apply("-", ref("s"), 450), sign * 0.05))
    spec = load(card(tag("Output", output("s"), output(name, chance))))
    assert results(spec, [1, 5], "score") == pytest.approx([510, 550])
    assert (results(spec, [1, 5]), spec.scaling.assumed) == (pytest.approx(expit([-3, -5])), False)


def test_a_probability_that_rises_with_the_points_needs_their_direction():
    text = card(tag("Output", output("s"), output("p", logistic(apply("-", ref("s"), 512)))))
    with refused("unsupported_model", "'p'", "`points_to_double`"):
        load(text)
    with_sign = [results(load(text, points_to_double=sign * math.log(2)), [1]) for sign in (-1, 1)]
    assert np.ravel(with_sign) == pytest.approx(expit([-2, 2]))


def test_a_scaling_in_the_request_overrules_the_output_with_a_warning():
    notices, chance = [], logistic(apply("-", 500, ref("s")))
    spec = load(card(tag("Output", output("s"), output("pd", chance))), notices, **SCALING)
    assert results(spec, [5]) == pytest.approx([1 / (1 + 50 * 2**-2.5)])
    assert codes(notices) == ["output_not_used"]


def test_an_output_called_pd_says_which_way_round_the_model_is():
    flipped = output("PD", apply("-", 1, ref("raw")))
    with refused("default_class_required", "'PD'"):
        load(with_output(RAW, flipped), default_class=None)
    chance_of_good = tag(
        "RegressionModel",
        schema({"x": {}}, "points"),
        tag("Output", output("raw"), flipped),
        tag("RegressionTable", slope("x"), intercept=0),
        functionName="regression",
        normalizationMethod="logit",
    )
    spec = load(document(chance_of_good), default_class=None)
    assert results(spec, [2]) == pytest.approx([expit(-2)])


def test_a_target_rescales_a_scorecard():
    target = tag("Target", field="points", rescaleFactor=2, rescaleConstant=-400)
    assert results(load(card(tag("Targets", target)), **SCALING), [1, 5], "score") == [620, 700]


def test_a_rounding_or_cap_that_changes_no_score_is_accepted():
    capped = output("final", apply("max", 510, apply("min", apply("round", ref("s")), 550)))
    target = tag("Target", field="points", castInteger="floor", min=0, max=550)
    text = card(tag("Output", output("s", data_type="integer"), capped), tag("Targets", target))
    assert results(load(text, **SCALING), [1, 5], "score") == [510, 550]
    with refused("unsupported_model", "'max'", "'final'"):
        load(changed(">510<", ">511<", text))


def with_cases(*rows):
    listed = tag("VerificationField", field="x") + tag("VerificationField", field="p")
    cases = tag("VerificationFields", listed) + table(rows)
    return document(logit(tag("Output", PROBABILITY), tag("ModelVerification", cases)))


VERIFIED = with_cases({"x": 1, "p": expit(-2)})


def test_the_files_own_cases_prove_the_import():
    notices, right = [], {"x": 1, "p": expit(-2)}
    load(VERIFIED, notices, default_class="0")
    assert notices == []
    load(with_cases(right, {"p": 0.2}), notices)
    assert codes(notices) == ["not_verified"]
    with refused("test_case_failed", "Row 2", "0.27", "'p'", "`tolerance`"):
        load(with_cases(right, {"x": 2, "p": 0.27}))
    assert load(with_cases(right, {"x": 2, "p": 0.27}), tolerance=0.01).type == "logit"


def test_a_field_that_doubles_the_last_is_read_once():
    steps = [derived(f"s{at + 1}", apply("+", *[ref(f"s{at}")] * 2)) for at in range(50)]
    spec = load(of_derived(ref("s50"), shared=derived("s0", X) + "".join(steps)))
    assert spec.coefficients == {"x": 2.0**50}


def test_a_function_that_doubles_its_pieces_is_refused(monkeypatch):
    monkeypatch.setattr(terms, "_MOST_PIECES", 20)
    steps = [
        derived(f"s{at + 1}", apply("abs", apply("-", apply("*", ref(f"s{at}"), 2), 1)))
        for at in range(40)
    ]
    with refused("unsupported_model", "20 pieces"):
        load(of_derived(ref("s40"), shared=derived("s0", X) + "".join(steps)))


def test_functions_that_double_their_calls_run_out_of_time(monkeypatch):
    monkeypatch.setattr(terms, "MOST_SECONDS", 0.1)
    steps = [
        function(f"f{at + 1}", apply("+", *[apply(f"f{at}", ref("u"))] * 2), "u")
        for at in range(40)
    ]
    with refused("unsupported_model", "0.1 seconds"):
        load(of_derived(apply("f40", X), shared=function("f0", ref("u"), "u") + "".join(steps)))
