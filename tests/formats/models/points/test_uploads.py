"""Points tables through HTTP, and the files of tools that the service does not read."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import re
import zipfile
import zlib

import pytest

from tests.support.checks import codes
from tests.support.points import SCALING, as_csv, table_of
from tests.support.processes import KEY, problem, run_command

SPECIAL = "Variable,Bin,Points\n" + as_csv(
    [
        ("debt", "(-inf, 2.50)", 560.25),
        ("debt", "[2.50, inf)", 520.5),
        ("debt", "no record", 480.75),
        ("debt", "Missing", 510),
    ]
)


def send(api, content, **options):
    return api.post("/v1/models/import", content=content, params=SCALING | options)


def scored(api, content, name, values, field="score", **options):
    response = send(api, content, **options)
    assert response.status_code == 201, response.text
    body = {"applications": [{name: each} for each in values]}
    items = api.created(f"/v1/models/{response.json()['id']}/score", 200, json=body)["items"]
    return [each[field] for each in items]


def pandas_array(*levels):
    return f"<ArrowStringArray>\n[{', '.join(levels)}]\nLength: {len(levels)}, dtype: str"


@pytest.mark.parametrize(
    ("content", "values", "expected"),
    [
        ("variable;bin;points\nx;< 20.000;10,5\nx;>= 20.000;60,5\n", [5e3, 2e4], [10.5, 60.5]),
        (table_of("< 20,000", ">= 20,000", "Other"), [5e3, 2e4], [1, 2]),
        (table_of("< 35%", ">= 35%", "Other"), [0.1, 0.35], [1, 2]),
        (table_of("Mgr, Sales", "Clerk", "Other"), ["Mgr", "Mgr, Sales", "new"], [1, 1, 3]),
        ("name,value,score\nx,[-inf ~ 30.0),10\nx,[30.0 ~ inf),20\n", [20, 30], [10, 20]),
        ('{"x": {"[-inf ~ 30)": 10, "[30 ~ inf)": 20, "nan": 5.5}}', [20, None], [10, 5.5]),
        (table_of("x< 21", "21<= x< 45, _MISSING_", "45<= x"), [20, None, 45], [1, 2, 3]),
        (
            table_of(pandas_array("'Master's'", "'a, b'"), pandas_array("'None'"), "Special"),
            ["Master's", "a, b", "None"],
            [1, 1, 2],
        ),
        (table_of("[ True]", "[False]", "Special", "Missing"), [True, False, None], [1, 2, 4]),
    ],
)
def test_a_table_scores_as_its_author_meant(api, content, values, expected):
    assert scored(api, content, "x", values) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bins", "code"),
    [
        (("under 2 lakh", "2 lakh and over"), "invalid_model"),
        (("... < 100 DM", "... >= 100 DM"), "invalid_model"),
        (("0", "5-Jan", "6+"), "date_in_bin"),
    ],
)
def test_what_looks_like_a_range_is_a_level_only_if_the_user_says_so(api, bins, code):
    content = table_of(*bins, "Other")
    problem(send(api, content), 422, code, "'x'", "`categorical`")
    assert scored(api, content, "x", [bins[1]], categorical="X") == pytest.approx([2])


def test_a_table_without_its_constant_is_flagged_and_can_be_given_one(api):
    content = table_of("(-inf, 2.50)", "[2.50, inf)", "Missing")
    (warning, *_) = send(api, content).json()["warnings"]
    assert (warning["code"], "`constant`" in warning["detail"]) == ("implausible_pds", True)
    assert "implausible_pds" not in codes(send(api, content, constant=579).json()["warnings"])
    assert scored(api, content, "x", [0], "pd", constant=579) == pytest.approx([1 / 26])
    problem(send(api, content + "Intercept,,5\n", constant=579), 422, "invalid_option", "own")


def test_special_rows_get_their_codes_from_an_option(api):
    problem(send(api, SPECIAL), 422, "invalid_model", "`special_codes=no record:-9,-8`")
    expected = pytest.approx([480.75, 480.75, 560.25])
    assert scored(api, SPECIAL, "debt", [-9, 99, -8], special_codes="no record:-9,99") == expected
    plain = SPECIAL.replace("no record", "Special")
    assert "special_row_skipped" in codes(send(api, plain).json()["warnings"])
    assert scored(api, plain, "debt", [-9, 99, -8], special_codes="-9,99") == expected
    problem(send(api, plain, special_codes="no record:-9"), 422, "invalid_option", "'no record'")
    problem(send(api, plain, special_codes="none"), 422, "invalid_model", "`special_codes`")


def test_the_readers_overrides_reach_the_table(api):
    content = "Ügyfél!Sáv!Pont\nkör!< 1,125!1\nkör!>= 1,125!2\nvége!itt!van\n".encode("cp852")
    options = {"encoding": "cp852", "delimiter": "!", "header_row": 1, "footer_rows": 1}
    options["columns"] = "variable,bin,points"
    problem(send(api, content, **options), 422, "ambiguous_number", "`decimal=,`")
    for decimal, expected in ((",", 2), (".", 1)):
        found = scored(api, content, "kör", [2], decimal=decimal, **options)
        assert found == pytest.approx([expected])


def test_the_answer_says_how_each_variable_was_understood(api):
    rows = "Base points,,500\nage,<= 25,10\n,26 < x,35\n,(25;26],20\n,-1,3\njob,Own,7\n,else,-2.5\n"
    model = send(api, "variable,bin,points\n" + rows).json()
    found = [
        (own["name"], own["type"], *(each[key] for key in ("kind", "bin", "low", "high", "points")))
        for own in model["understood"]["variables"]
        for each in own["bins"]
    ]
    assert found == [
        ("age", "numeric", "code", "-1", -1, -1, 3),
        ("age", "numeric", "range", "(-inf, 25]", None, 25, 10),
        ("age", "numeric", "range", "(25, 26]", 25, 26, 20),
        ("age", "numeric", "range", "(26, inf)", 26, None, 35),
        ("job", "categorical", "level", "Own", None, None, 7),
        ("job", "categorical", "other", "Other", None, None, -2.5),
    ]
    assert model["understood"]["constant"] == 500
    assert api.get(f"/v1/models/{model['id']}").json() == model


def test_bins_that_close_on_both_sides_are_shown_as_they_were_written(api):
    (variable,) = send(api, table_of("< 0", "0-10", "> 10")).json()["understood"]["variables"]
    assert [each["bin"] for each in variable["bins"]] == ["(-inf, 0)", "[0, 10]", "(10, inf)"]


@pytest.mark.parametrize("form", ["json", "points", "pmml"])
def test_what_was_understood_adds_up_to_the_score_in_any_format(api, form):
    logit = {"type": "logit", "intercept": -2, "coefficients": {"x": 0.03}, "missing": {"x": 0.5}}
    path = f"/v1/models/{api.register(logit)}"
    exported = api.get(f"{path}/export", params={"format": form}).content
    understood = send(api, exported).json()["understood"]
    missing, line = understood["variables"][0]["bins"]
    by_hand = [missing["points"], line["points"] + 40 * line["points_per_unit"]]
    body = {"applications": [{"x": None}, {"x": 40}]}
    assert [understood["constant"] + each for each in by_hand] == pytest.approx(
        [each["score"] for each in api.created(f"{path}/score", 200, json=body)["items"]]
    )


def test_an_option_for_points_is_not_ignored_by_another_format(api):
    logit = json.dumps({"type": "logit", "intercept": -2, "coefficients": {"tree_info": 1}})
    problem(send(api, logit, constant=5), 422, "invalid_option", "`constant`")
    assert send(api, logit).status_code == 201


def zipped(*names):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "{}")
    return buffer.getvalue()


RDS = b"X\n\0\0\0\3\0\4\3\1"
OTHER_TOOLS = {
    "XGBoost": [
        b'[\n  { "nodeid": 0, "split": "f0", "children": [{"nodeid": 1, "leaf": 0.1}]}]',
        b"booster[0]:\n0:[f0<1] yes=1,no=2\n",
    ],
    "LightGBM": [b'{"name":"tree","tree_info":[{}]}'],
    "CatBoost": [b"CBM1\x10\0\0\0", b'{"features_info":{},"oblivious_trees":[{"type":"x"}]}'],
    "joblib": [pack(pickle.dumps({})) for pack in (bytes, zlib.compress, gzip.compress)],
    "Keras": [b"\x89HDF\r\n\x1a\n\0", zipped("config.json", "model.weights.h5")],
    "PyTorch": [zipped("net/data.pkl", "net/version")],
    "an R object": [pack(RDS) for pack in (bytes, gzip.compress, bz2.compress, lzma.compress)],
    "no model that the service knows": [b'{"layers": [{"weights": [1, 2]}]}'],
}


@pytest.mark.parametrize("tool", OTHER_TOOLS)
def test_another_tools_file_is_named_with_a_way_in(api, tool):
    for content in OTHER_TOOLS[tool]:
        code = "unknown_format" if tool.startswith("no ") else "unsupported_model"
        problem(response := send(api, content), 422, code, tool)
        assert re.search("(?i)onnx|pmml|save_model", response.text)


def test_run_passes_the_options_on(api, tmp_path):
    for name, text in (("card", SPECIAL), ("loans", "debt\n-9\n-8\n"), ("spec", "{}")):
        (tmp_path / name).write_text(text)
    options = [f"{name}={value}" for name, value in SCALING.items()]
    options += ["constant=10", "special_codes=no record:-9", "special_codes=Missing:-8"]
    run = run_command(
        *("run", "score", tmp_path / "loans", "--spec", tmp_path / "spec", "--json"),
        *("--model", tmp_path / "card", "--url", api.base_url),
        *(f"--model-option={each}" for each in options),
        key=KEY,
    )
    assert run.returncode == 0, run.stderr
    path = f"/v1/models/{json.loads(run.stdout)['request']['model_id']}/score"
    items = api.created(path, 200, json={"applications": [{"debt": -9}, {"debt": -8}]})["items"]
    assert [each["score"] for each in items] == pytest.approx([490.75, 520])
