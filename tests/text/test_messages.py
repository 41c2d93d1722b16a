"""A message keeps its template and values wherever it goes."""

import copy
import json
import pickle
from dataclasses import asdict, replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError, model_validator

from scorerisk.errors import InputError, Notice
from scorerisk.formats.schema import Probability, Shape, describe_errors
from scorerisk.formats.tables.flat import flat_tables, warnings_table
from scorerisk.text.messages import Message, joined, listed_fields
from scorerisk.text.wording import fields_in, plain

INNER = Message("{name} is blank at `as_of`.", name="'`lgd` {x}'")
OUTER = Message("Of {rows:,} rows, {share:.3g}: {cause}", rows=12_345, share=2e-5, cause=INNER)
OUTER_IN_A_REPORT = "Of 12,345 rows, 0.00002: '`lgd` {x}' is blank at the reporting date."


class Part(Shape):
    warnings: list[Notice]


def through_json(document):
    return json.loads(json.dumps(document, allow_nan=False))


def test_its_text_is_what_the_api_says():
    assert OUTER == "Of 12,345 rows, 2e-05: '`lgd` {x}' is blank at `as_of`."
    assert Message("Write ``m`` as {{{unit}}}.", unit="million") == "Write `m` as {million}."


@pytest.mark.parametrize(
    "carry",
    [
        lambda notice: Notice.from_json(through_json(notice.to_json())),
        lambda notice: Notice(**through_json(asdict(notice))),
        lambda notice: Part.model_validate_json(Part(warnings=[notice]).model_dump_json()).warnings[
            0
        ],
        lambda notice: pickle.loads(pickle.dumps(InputError(notice.code, notice.detail))).notice,
        copy.deepcopy,
    ],
    ids=["json", "asdict", "in a result", "between processes", "copied"],
)
def test_a_notice_can_be_worded_after_a_journey(carry):
    arrived = carry(Notice("blank", OUTER))
    assert arrived.values["rows"] == 12_345
    assert arrived.detail.values["cause"].template == INNER.template
    assert plain(arrived.detail) == OUTER_IN_A_REPORT


def test_a_notice_equals_one_with_the_same_code_and_text():
    worded, as_text = Notice("blank", OUTER), Notice("blank", str(OUTER))
    assert (worded, hash(worded), repr(worded)) == (as_text, hash(as_text), repr(as_text))
    assert Notice.from_json({"code": "blank", "detail": str(OUTER)}) == worded


def test_a_notice_with_another_text_loses_the_template():
    changed = replace(Notice("blank", OUTER), detail="Something else.")
    assert (changed.detail, changed.template, changed.values) == ("Something else.", None, {})


@pytest.mark.parametrize(
    "parts",
    [
        {"template": "{absent}"},
        {"template": "{rows:a_later_format}"},
        {"template": "{"},
        {"plain_template": "{absent}"},
        {"values": {"rows": {"unknown": 1}}},
        {"template": "{rows:c}", "values": {"rows": 10**30}},
    ],
)
def test_a_template_that_cannot_be_read_leaves_the_text(parts):
    sent = Notice("few", Message("{rows} rows.", rows=3)).to_json() | parts
    assert plain(Notice.from_json(sent).detail) == "3 rows."


@pytest.mark.parametrize(
    ("value", "form", "stored"),
    [
        (np.int64(1_200), ",", 1_200),
        (np.float32(0.5), ".0%", 0.5),
        (np.nan, ".3g", "nan"),
        (-np.inf, ",.0f", "-inf"),
        (10**30, ",", f"{10**30:,}"),
        (date(2024, 3, 1), "%Y-%m", "2024-03"),
    ],
)
def test_values_are_shown_as_python_shows_them_and_are_fit_for_json(value, form, stored):
    notice = Notice("odd", Message("{value:" + form + "}", value=value))
    assert notice.detail == format(value, form)
    assert Notice.from_json(through_json(notice.to_json())).values == {"value": stored}


def test_parts_keep_their_own_values_when_they_are_joined():
    first, second = (Message("`lgd` is {value}.", value=value) for value in (1, 2))
    whole = "In 2024: " + joined([first, "", second]) + " Mend {it}."
    assert whole == "In 2024: `lgd` is 1. `lgd` is 2. Mend {it}."
    assert plain(whole) == "In 2024: the LGD is 1. The LGD is 2. Mend {it}."
    assert fields_in(listed_fields(["lgd", "outcome.bad"])) == ["lgd", "outcome.bad"]


@given(st.text("`{}'\"_.a 1e-0"))
def test_any_text_of_a_user_comes_through_unchanged(text):
    notice = Notice("odd", Message("At `as_of`: {cause}", cause=Message("<{text}>", text=text)))
    arrived = Notice.from_json(through_json(notice.to_json()))
    assert plain(arrived.detail) == f"At the reporting date: <{text}>"


class Options(Shape):
    radii: dict[str, float] | None = None
    lgd: Probability = 0.45

    @model_validator(mode="after")
    def _has_radii(self):
        if not self.radii:
            raise ValueError(Message("give `radii` for {name}", name="`lgd`"))
        return self


@pytest.mark.parametrize(
    ("request_", "in_the_api", "in_the_console"),
    [
        ({}, "The body: give `radii` for `lgd`.", "The request: give radii for `lgd`."),
        (
            {"radii": {"as_of": None}},
            "`radii.as_of`: Input should be a valid number.",
            "Radii for 'as_of': Input should be a valid number.",
        ),
        (
            {"lgd": 45, "lgds": 1},
            "`lgd`: Input should be less than or equal to 1. Shares and probabilities are "
            "fractions: 0.45, not 45. `lgds` is not a known field. /openapi.json lists the fields.",
            "The LGD: Input should be less than or equal to 1. Shares and probabilities are "
            "fractions: 0.45, not 45. Lgds is not a known field.",
        ),
    ],
)
def test_faults_of_validation_are_messages(request_, in_the_api, in_the_console):
    with pytest.raises(ValidationError) as refusal:
        Options.model_validate(request_)
    message = describe_errors(refusal.value.errors())
    assert (message, plain(message)) == (in_the_api, in_the_console)


def test_tables_show_a_notice_s_code_and_text_alone():
    notices = [Notice("blank", OUTER), Notice("other", Message("{rows}", rows="no number"))]
    rows = [{"code": "blank", "detail": OUTER}, {"code": "other", "detail": "no number"}]
    assert warnings_table(notices).to_pylist() == rows
    tables = flat_tables(Part(warnings=notices))
    assert tables.keys() == {"result.warnings"}
    assert tables["result.warnings"].drop(["warnings_number"]).to_pylist() == rows
