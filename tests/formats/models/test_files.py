import shutil
import sys

import numpy as np
import pandas as pd
import psycopg
import pytest
from psycopg import sql as statements
from scipy.special import expit, ndtr

from scorerisk.checks.model_import import import_model
from scorerisk.checks.scores import score_applications
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.formats.models.logit import LogitSpec
from scorerisk.formats.models.pmml.writing import write_pmml
from scorerisk.formats.models.points.writing import points_csv
from scorerisk.formats.models.scorecard import ScorecardSpec
from scorerisk.formats.models.sql import sql_expression
from tests.formats.tables.test_workbooks import xlsx
from tests.support import data
from tests.support.checks import codes, refused

SCALING = {"base_score": 600, "base_odds": 50, "points_to_double": 20}
AGE, HOME = 'age "now"', "=home's"
LEVELS = {"o'wn <&>": 0.0, 're"nt\\': 0.4, "Missing": -0.2, "=1+1": 0.7}
SPECS = {
    "logit": LogitSpec(
        type="logit",
        intercept=-1,
        coefficients={AGE: -0.02, HOME: LEVELS},
        missing={AGE: 0.3},
        other={HOME: 0.1},
    ),
    "probit": LogitSpec(
        type="logit",
        link="probit",
        intercept=-1,
        coefficients={AGE: -0.02, HOME: LEVELS},
        missing={AGE: 0.3},
        other={HOME: 0.1},
    ),
    **{
        closed: ScorecardSpec(
            type="scorecard",
            intercept=-1.2,
            scaling={"base_score": 500, "points_to_double": 33},
            variables=[
                {
                    "name": AGE,
                    "edges": [0.1 + 0.2, 40],
                    "closed": closed,
                    "log_odds": [0.5, 0, -0.3],
                    "missing": 0.1,
                    "special": {"-9": 0.2},
                },
                {"name": HOME, "levels": LEVELS, "other": 0.1, "average": 0.05},
            ],
        )
        for closed in ("left", "right")
    },
}
APPLICATIONS = [
    {AGE: age, HOME: home}
    for age in (-9.0, 0.3, 0.1 + 0.2, 40.0, 41.0, None)
    for home in (*LEVELS, "new")
]


@pytest.fixture
def load(tmp_path):
    def load(content, tests=None, **options):
        (tmp_path / "model").write_bytes(content.encode() if isinstance(content, str) else content)
        spec, load.notices = import_model(tmp_path / "model", ImportOptions(**options), tests)
        return spec.to_model()

    return load


def figures(model, applications=APPLICATIONS, field="pd"):
    return [getattr(each, field) for each in score_applications(model, applications)]


def pmml(name):
    return write_pmml(
        SPECS[name].to_model(), as_scorecard=SPECS[name].type == "scorecard", with_scaling=True
    )


@pytest.mark.parametrize("name", SPECS)
def test_export_and_import_keep_pds_scores_and_reasons(load, name):
    model = SPECS[name].to_model()
    for content in [pmml(name)] + (
        [] if name == "probit" else [points_csv(model, with_scaling=True)]
    ):
        again = load(content)
        for field in ("pd", "score"):
            assert figures(again, field=field) == pytest.approx(
                figures(model, field=field), rel=1e-10
            )
        reasons = [
            [[each.variable for each in own] for own in figures(one, field="reasons")]
            for one in (model, again)
        ]
        assert (reasons[0], load.notices) == (reasons[1], [])


@pytest.mark.parametrize("name", SPECS)
def test_our_sql_scores_the_same_in_postgres(new_database, name):
    with psycopg.connect(new_database()) as connection:
        connection.execute(
            statements.SQL("CREATE TABLE t (n serial, {} float8, {} text)").format(
                *map(statements.Identifier, (AGE, HOME))
            )
        )
        connection.cursor().executemany(
            "INSERT INTO t VALUES (DEFAULT, %s, %s)", [list(each.values()) for each in APPLICATIONS]
        )
        found = connection.execute(
            f"SELECT {sql_expression(SPECS[name].to_model())} FROM t ORDER BY n"
        ).fetchall()
    assert np.ravel(found) == pytest.approx(figures(SPECS[name].to_model()), rel=1e-12)


@pytest.mark.skipif(not shutil.which("java"), reason="the independent PMML evaluator needs Java")
@pytest.mark.filterwarnings("ignore")
def test_our_pmml_scores_the_same_in_an_independent_evaluator():
    import pypmml

    try:
        for name, spec in SPECS.items():
            theirs, (output, field) = (
                pypmml.Model.fromString(pmml(name).decode()),
                ("pd", "pd") if spec.type == "logit" else ("points", "score"),
            )
            found = [theirs.predict(each)[output] for each in APPLICATIONS]
            assert found == pytest.approx(figures(spec.to_model(), field=field), rel=1e-7), name
    finally:
        pypmml.Model.close()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_and_its_cases_may_be_saved_on_windows(load, encoding):
    spec = '{"type": "logit", "intercept": 0, "coefficients": {"kör": 1}}'.encode(encoding)
    cases = '[{"application": {"kör": 0}, "pd": %s}]'
    assert load(spec, (cases % 0.5).encode(encoding)).effects[0].name == "kör"
    with refused("test_case_failed"):
        load(spec, (cases % 0.6).encode(encoding))


def test_a_variable_spelt_in_two_ways_is_one_variable(load):
    model = load("variable,bin,points\nAGE,<25,10\nage,>=25,30\n", **SCALING)
    scores = score_applications(model, [{"age": 20}, {"age": 30}])
    assert [each.score for each in scores] == pytest.approx([10, 30])


def test_the_dmg_scorecard(load):
    content = data.data_file("dmg_scorecard_example.xml").read_bytes()
    model = load(content)
    low, high = score_applications(
        model, [{"department": "engineering", "age": 25, "income": each} for each in (500, 3000)]
    )
    assert (low.score, [each.code for each in low.reasons], codes(low.warnings)) == (
        29,
        ["RC2", "RC1"],
        ["scaling_assumed"],
    )
    assert high.score == pytest.approx(3 + 0 + 0.01 * 3000 - 18)
    with refused("test_case_failed", "`tests[0]`", "30", "29"):
        load(
            content,
            b'[{"application": {"department": "engineering", "age": 25, "income": 500}, "score": 30}]',
        )


@pytest.mark.parametrize(
    "bins",
    [
        ("(-inf, 25)", "[25, 40)", "[40, inf)"),
        ("x < 25", "25 <= x < 40", "x >= 40"),
        ("<= 24.999", "(24.999, 39]", "> 39"),
        ("0-24", "25-39", "40+"),
    ],
)
def test_points_tables_in_any_notation(load, bins):
    rows = [
        ["Characteristic", "Attribute", "Points"],
        ["Base points", None, 500],
        ["age", bins[0], 10],
        [None, bins[1], 20],
        [None, bins[2], 30],
        [None, "Missing", 5],
    ]
    for content in (xlsx(card=rows), pd.DataFrame(rows).to_csv(header=False, index=False, sep=";")):
        model = load(content, **SCALING)
        assert figures(model, [{"age": age} for age in (24, 25, 39, 40, None)], "score") == [
            510,
            520,
            520,
            530,
            505,
        ]
        assert figures(model, [{"age": 24}]) == pytest.approx([1 / (1 + 50 * 2 ** (-90 / 20))])


@pytest.mark.parametrize(
    ("bins", "code"),
    [
        (("<= 25", ">= 25"), "bins_overlap"),
        (("< 25", ">= 30"), "bins_leave_a_gap"),
        (("< 25", "old"), "invalid_model"),
    ],
)
def test_unsound_bins_are_refused(load, bins, code):
    with refused(code, "'age'"):
        load(
            "variable,bin,points\n" + "".join(f"age,{each},{at}\n" for at, each in enumerate(bins))
        )


def loans():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": random.integers(18, 70, 2000) * 1.0,
            "job": pd.Series(random.choice(["a b", "c", "d"], 2000), dtype=object),
        }
    )
    return frame.assign(
        bad=(random.random(2000) < expit(1 - 0.05 * frame.age + (frame.job == "c"))) * 1,
        age=frame.age.mask(frame.index % 9 == 0),
    )


def records(frame):
    return frame.replace({np.nan: None}).to_dict("records")


@pytest.mark.filterwarnings("ignore")
def test_optbinnings_table_scores_as_in_optbinning(load):
    from optbinning import BinningProcess, Scorecard
    from sklearn.linear_model import LogisticRegression

    frame, scaling = loans(), {"pdo": 20, "odds": 50, "scorecard_points": 600}
    card = Scorecard(
        BinningProcess(["age", "job"], categorical_variables=["job"]),
        LogisticRegression(),
        "pdo_odds",
        scaling,
    )
    card.fit(frame[["age", "job"]], frame.bad, metric_missing="empirical")
    model = load(card.table().to_csv(), **SCALING)
    assert figures(model, records(frame), "score") == pytest.approx(
        card.score(frame[["age", "job"]])
    )
    assert figures(model, records(frame)) == pytest.approx(
        card.predict_proba(frame[["age", "job"]])[:, 1]
    )


@pytest.mark.filterwarnings("ignore")
def test_scorecardpys_table_scores_as_in_scorecardpy(load, monkeypatch):
    import scorecardpy
    from sklearn.linear_model import LogisticRegression

    # It predates pandas 3, whose strings it mistakes and whose options its search for dates lacks.
    monkeypatch.setattr(sys.modules["scorecardpy.woebin"], "check_datetime_cols", lambda data: data)

    with pd.option_context("future.infer_string", False):
        frame = loans()
        bins = scorecardpy.woebin(
            frame, "bad", no_cores=1, breaks_list={"age": [30, 45], "job": ["a b%,%d", "c"]}
        )
        woe = scorecardpy.woebin_ply(frame, bins, no_cores=1).drop(columns="bad")
        card = scorecardpy.scorecard(bins, LogisticRegression().fit(woe, frame.bad), woe.columns)
        theirs = scorecardpy.scorecard_ply(frame, card).score.tolist()
    model = load(pd.concat(card).to_csv(), base_score=600, base_odds=19, points_to_double=50)
    assert figures(model, records(frame), "score") == theirs


def document(model, derived=""):
    return f"""<PMML xmlns="http://www.dmg.org/PMML-4_2" version="4.2"><DataDictionary>
      <DataField name="x" optype="continuous" dataType="double"/>
      <DataField name="job" optype="categorical" dataType="string"><Value value="a"/><Value value="b"/></DataField>
      <DataField name="y" optype="categorical" dataType="string"><Value value="no"/><Value value="yes"/></DataField>
    </DataDictionary><TransformationDictionary>{derived}</TransformationDictionary>{model}</PMML>"""


SCHEMA = """<MiningSchema><MiningField name="x" missingValueReplacement="2"/><MiningField name="job"/>
  <MiningField name="y" usageType="predicted"/></MiningSchema>"""


def regression(link, first, second=""):
    return f"""<RegressionModel functionName="classification" normalizationMethod="{link}">{SCHEMA}
      <RegressionTable targetCategory="no" intercept="0.5">{first}</RegressionTable>
      <RegressionTable targetCategory="yes" intercept="0">{second}</RegressionTable></RegressionModel>"""


def general(link, exponent=1):
    return f"""<GeneralRegressionModel functionName="classification" modelType="generalizedLinear" linkFunction="{link}">{SCHEMA}
      <FactorList><Predictor name="job"/></FactorList><CovariateList><Predictor name="x"/></CovariateList>
      <PPMatrix><PPCell value="{exponent}" predictorName="x" parameterName="p1"/><PPCell value="b" predictorName="job" parameterName="p2"/></PPMatrix>
      <ParamMatrix><PCell targetCategory="yes" parameterName="p0" beta="-1"/><PCell targetCategory="yes" parameterName="p1" beta="0.2"/>
      <PCell targetCategory="yes" parameterName="p2" beta="0.7"/></ParamMatrix></GeneralRegressionModel>"""


SLOPE, DERIVED = (
    '<NumericPredictor name="x" coefficient="0.3"/>',
    '<NumericPredictor name="d" coefficient="1"/>',
)


@pytest.mark.parametrize(
    ("model", "derived", "expected"),
    [
        (regression("logit", SLOPE), "", lambda x, b: expit(-0.5 - 0.3 * x)),
        (
            regression(
                "softmax", SLOPE, '<CategoricalPredictor name="job" value="b" coefficient="2"/>'
            ),
            "",
            lambda x, b: expit(2 * b - 0.5 - 0.3 * x),
        ),
        (general("probit"), "", lambda x, b: ndtr(-1 + 0.2 * x + 0.7 * b)),
        (
            regression("logit", DERIVED),
            '<NormDiscrete field="job" value="b"/>',
            lambda x, b: expit(-0.5 - b),
        ),
        (
            regression("logit", DERIVED),
            '<NormContinuous field="x" outliers="asExtremeValues"><LinearNorm orig="0" norm="0"/><LinearNorm orig="4" norm="1"/></NormContinuous>',
            lambda x, b: expit(-0.5 - np.clip(x / 4, 0, 1)),
        ),
        (
            regression("logit", DERIVED + SLOPE),
            '<Discretize field="x" defaultValue="0"><DiscretizeBin binValue="1"><Interval closure="openClosed" leftMargin="-1" rightMargin="2"/></DiscretizeBin></Discretize>',
            lambda x, b: expit(-0.5 - (-1 < x <= 2) - 0.3 * x),
        ),
    ],
)
def test_regressions_with_derived_fields(load, model, derived, expected):
    content = document(
        model,
        derived
        and f'<DerivedField name="d" optype="continuous" dataType="double">{derived}</DerivedField>',
    )
    cases = [{"x": x, "job": job} for x in (-1, 2, 9, None) for job in "ab"]
    truth = [expected(2 if each["x"] is None else each["x"], each["job"] == "b") for each in cases]
    assert figures(load(content, default_class="yes"), cases) == pytest.approx(truth)
    with refused("default_class_required", "'no', 'yes'"):
        load(content)


@pytest.mark.parametrize(
    ("content", "fragment"),
    [
        (document("<TreeModel/>"), "'TreeModel'"),
        (document(general("cloglog")), "'cloglog'"),
        (document(general("logit", 2)), "power of 'x'"),
        (
            document(
                regression("logit", DERIVED),
                '<DerivedField name="d"><Apply function="ln"><FieldRef field="x"/></Apply></DerivedField>',
            ),
            "'ln'",
        ),
        ('<!DOCTYPE PMML [<!ENTITY a "b">]>' + document(general("logit")), "entities"),
        (b"\x80\x04N.", "pickle"),
    ],
)
def test_what_is_unsupported_is_refused_by_name(load, content, fragment):
    with refused("unsupported_model", fragment):
        load(content, default_class="yes")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["forest", "network"])
def test_skl2onnx_models_score_as_in_scikit_learn(load, kind):
    import onnx
    from skl2onnx import to_onnx
    from sklearn import compose, ensemble, neural_network, pipeline, preprocessing

    frame = loans().dropna().astype({"age": np.float32})
    estimator = (
        ensemble.RandomForestClassifier(10, max_depth=4, random_state=0)
        if kind == "forest"
        else neural_network.MLPClassifier(5, max_iter=30, random_state=0)
    )
    encode = compose.make_column_transformer(
        (preprocessing.StandardScaler(), ["age"]), (preprocessing.OneHotEncoder(), ["job"])
    )
    theirs = pipeline.make_pipeline(encode, estimator).fit(
        frame[["age", "job"]], frame.bad.map({1: "default", 0: "paid"})
    )
    graph = to_onnx(theirs, frame[["age", "job"]].head(1), options={"zipmap": kind == "forest"})
    model = load(graph.SerializeToString(), default_class="default")
    assert figures(model, records(frame)) == pytest.approx(
        theirs.predict_proba(frame)[:, 0], abs=1e-6
    )
    with refused("unseen_level", "'z'"):
        figures(model, [{"age": 30, "job": "z"}])
    graph.graph.initializer.add(name="w", data_location=onnx.TensorProto.EXTERNAL)
    with refused("unsupported_model", "other files"):
        load(graph.SerializeToString(), default_class="default")


def test_each_text_column_of_an_ensemble_has_its_own_levels_and_the_outer_classes(load):
    from skl2onnx import to_onnx
    from sklearn import ensemble, pipeline, preprocessing

    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "owner": random.choice(["Yes", "No"], 200),
            "phone": random.choice(["yes", "no", "work"], 200),
        }
    )
    outcome = np.where(random.random(200) < np.where(frame.owner == "Yes", 0.1, 0.6), "bad", "good")
    theirs = pipeline.make_pipeline(
        preprocessing.OneHotEncoder(), ensemble.BaggingClassifier(n_estimators=3, random_state=0)
    ).fit(frame, outcome)
    model = load(to_onnx(theirs, frame.head(1), options={"zipmap": False}).SerializeToString())
    lower = records(frame.assign(owner=frame.owner.str.lower()))
    assert figures(model, lower) == pytest.approx(theirs.predict_proba(frame)[:, 0], abs=1e-6)
    with refused("unseen_level", "'work'"):
        figures(model, [{"owner": "work", "phone": "no"}])


def test_an_onnx_integer_is_not_rounded(load):
    from skl2onnx import to_onnx
    from sklearn.tree import DecisionTreeClassifier

    counts = np.arange(6).reshape(-1, 1)
    tree = DecisionTreeClassifier().fit(counts, counts.ravel() > 2)
    model = load(to_onnx(tree, counts).SerializeToString(), inputs="n")
    assert figures(model, [{"n": 2}, {"n": 3}]) == pytest.approx([0, 1], abs=1e-9)
    with refused("not_a_whole_number", "2.6"):
        figures(model, [{"n": 2.6}])


def test_pmml_levels_that_are_numbers_match_by_value(load):
    content = document(
        regression("logit", '<CategoricalPredictor name="job" value="2" coefficient="0.8"/>')
    )
    content = content.replace(
        '"string"><Value value="a"/><Value value="b"/>',
        '"double"><Value value="1.0"/><Value value="2.0"/>',
    )
    found = figures(load(content, default_class="no"), [{"job": 1}, {"job": 2}])
    assert found == pytest.approx(expit([0.5, 1.3]))


def test_points_with_an_other_row_stay_ranges_and_arrays_of_numbers_are_levels(load):
    table = "variable,bin,points\nage,18-25,10\nage,26+,20\nage,Other,5\nkind,[1 2],1\nkind,[3],2\n"
    cases = [{"age": 20, "kind": 2}, {"age": 30, "kind": 3}, {"age": 9, "kind": 1}]
    assert figures(load(table), cases, "score") == pytest.approx([11, 22, 6])
