"""From flags to a request, and from a request's fields back to flags."""

import subprocess
import sys

import pytest

from scorerisk.analyses.registry import ANALYSES
from scorerisk.cli import values
from scorerisk.cli.flags import READING
from scorerisk.cli.request import build_request
from scorerisk.cli.wording import Wording
from scorerisk.errors import InputError
from scorerisk.formats.tables.options import ReadOptions


def built(kind, spec=None, settings=(), **flags):
    given = {
        name.replace("_", "-"): each if isinstance(each, list) else [each]
        for name, each in flags.items()
    }
    return build_request(kind, spec or {}, given, list(settings))


def test_the_commands_know_every_way_to_read_a_file():
    assert set(READING) == set(ReadOptions.model_fields)


def test_help_lists_every_kind_without_loading_the_service():
    for arguments in (["--help"], ["run", "--help"]):
        run = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "scorerisk", *arguments],
            capture_output=True,
            text=True,
        )
        assert all(kind in run.stdout for kind in ANALYSES), run.stdout
        loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
        assert "typer" in loaded
        assert not loaded & {"numpy", "pydantic_settings", "httpx", "sqlalchemy"}


def test_flags_are_read_as_people_write_them():
    request = built(
        "stress",
        outcome="state",
        bad=['"Late, 90 days", lost', "-1"],
        closed="state=paid,sold",
        lgd="7%",
        levels="0.99,99.9%",
        as_of="032024",
        horizon="6",
    )
    assert request == {
        "outcome": {"column": "state", "bad": ["Late, 90 days", "lost", "-1"]},
        "panel": {"closed": {"column": "state", "values": ["paid", "sold"]}},
        "lgd": 0.07,
        "levels": [0.99, 0.999],
        "as_of": "032024",
        "horizon": 6,
    }
    assert built("tail-risk", lgd="own lgd") == {"bad_accept_cost": "own lgd"}
    assert built("instability-map", radii=["a=3,b=1", "c=.5"])["radii"] == {
        "a": 3,
        "b": 1,
        "c": 0.5,
    }


def test_a_switch_takes_yes_or_no():
    assert [values.truth(text) for text in ("yes", "No", "true")] == [True, False, True]
    with pytest.raises(ValueError, match="yes or no"):
        values.truth("maybe")


def test_flags_override_the_spec_and_set_overrides_both():
    spec = {"outcome": "status", "cutoff": 0.1, "seed": 1, "fit": {"missing": "drop"}}
    settings = ["seed=3", "fit.binning.max_bins=4", "weighting=realised"]
    assert built("tail-risk", spec, settings, bad="2", cutoff="0.2", seed="2") == {
        "outcome": {"column": "status", "bad": ["2"]},
        "cutoff": 0.2,
        "seed": 3,
        "fit": {"missing": "drop", "binning": {"max_bins": 4}},
        "weighting": "realised",
    }
    steps = built("prepare", {"steps": [{"drop": ["a"]}]}, select="b", on="id", join="x.csv")
    assert steps["steps"] == [
        {"drop": ["a"]},
        {"join": {"portfolio_id": "join", "on": ["id"]}},
        {"select": ["b"]},
    ]


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("fit", {"horizon": "4"}, "fit has no --horizon, which is for stress, back-test"),
        ("tail-risk", {"cutoff": "0,2"}, "--cutoff is '0,2', but must be a number"),
        ("tail-risk", {"cutoff": "nan"}, "--cutoff is 'nan'"),
        ("tail-risk", {"exposure": ["a", "b"]}, "--exposure is given more than once"),
        ("fit", {"accepted": "approved"}, "such as approved=1"),
        ("fit", {"variables": '"a,b'}, "must be a list"),
        ("instability-map", {"radii": "age=10%"}, "names with amounts"),
        ("fit", {"settings": ["holdout"]}, "must be FIELD=VALUE"),
        ("fit", {"settings": ["variables=[a,b]"]}, "must be valid JSON"),
    ],
)
def test_a_flag_that_cannot_be_meant_is_refused_by_name(kind, given, message):
    with pytest.raises(InputError, match=message):
        built(kind, **given)


def test_messages_name_the_flags_that_were_given_and_keep_the_specs_fields():
    detail = "`exposure` and `outcome.bad[1]` differ from `bad_accept_cost`."
    assert Wording.of_kind("tail-risk", None).text(detail) == (
        "--exposure and --bad differ from --lgd."
    )
    assert Wording.of_kind("tail-risk", ["lgd"]).text(detail) == (
        "`exposure` and `outcome.bad[1]` differ from --lgd."
    )
    remedy = 'Add `"blank": "good"` to `outcome`, or give `"bad": [0]`.'
    assert Wording.of_kind("fit", None).text(remedy) == "Add --blank good, or give --bad 0."
