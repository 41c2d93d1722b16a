"""One message in the words of each front end."""

import pytest

from scorerisk.cli.wording import OF_AN_UPLOAD, Wording, of_an_import
from scorerisk.errors import InputError, ScoreriskError
from scorerisk.library.wording import in_python
from scorerisk.text.messages import WHOLE_BODY, WHOLE_REQUEST, Message
from scorerisk.text.wording import plain

FLAGS = Wording.of_kind("validation", None)


@pytest.mark.parametrize(
    ("template", "wording", "as_flags", "as_keywords", "as_labels"),
    [
        (
            "`portfolio_id` lacks `weight`.",
            FLAGS,
            "FILE lacks --weight.",
            "`data` lacks `weight`.",
            "A portfolio lacks weight.",
        ),
        (
            'Try `"weight_is": "sampling"`.',
            Wording.of_kind("score", None),
            "Try --set weight_is=sampling.",
            'Try `weight_is="sampling"`.',
            'Try the kind of weight set to "sampling".',
        ),
        (
            'Add `"blank": "good"` to `outcome`.',
            FLAGS,
            "Add --blank good.",
            'Add `"blank": "good"` to `outcome`.',
            'Add blank set to "good".',
        ),
        (
            "`footer_rows=0` keeps it.",
            OF_AN_UPLOAD,
            "--footer-rows 0 keeps it.",
            "`footer_rows=0` keeps it.",
            'Footer rows set to "0" keeps it.',
        ),
        (
            "Try `closed=left`, and write ``closed`` as `[25, 40)`.",
            of_an_import("model"),
            "Try --model-option closed=left, and write `closed` as `[25, 40)`.",
            'Try `closed="left"`, and write `closed` as `[25, 40)`.',
            'Try closed set to "left", and write "closed" as "[25, 40)".',
        ),
    ],
)
def test_fields_and_settings(template, wording, as_flags, as_keywords, as_labels):
    message = Message(template)
    assert wording.text(message) == wording.text(in_python(message)) == as_flags
    assert (in_python(message), plain(message)) == (as_keywords, as_labels)


def test_a_report_takes_the_plain_template_and_shows_no_exponent():
    message = Message(
        "`lgd` is {edge:exact}, of {total:.4g}.",
        plain="It is {edge:exact}, of {total:.4g} or {total:spoken}.",
        edge=1.2345e-5,
        total=33_238_800,
    )
    assert message == "`lgd` is 1.2345e-05, of 3.324e+07."
    assert plain(message) == "It is 0.000012345, of 33.2 million or 33.2 million."


@pytest.mark.parametrize(
    ("message", "told"),
    [
        (Message("`weight` lacks {name}.", name="'`no_flag`'"), "--weight lacks '`no_flag`'."),
        (
            Message("`no_flag` is odd."),
            "`no_flag` is odd. A field that has no flag is given as --set FIELD=VALUE.",
        ),
        (Message("{where}: no.", where=WHOLE_BODY), "The flags do not fit together: no."),
        (Message("{where}: no.", where=WHOLE_REQUEST), "The flags do not fit together: no."),
    ],
)
def test_the_command_s_errors(message, told):
    with pytest.raises(ScoreriskError) as refusal, FLAGS.errors():
        raise InputError("odd", message)
    assert refusal.value.detail == told


def test_the_hint_of_set_is_not_for_somebody_who_has_used_it():
    wording = Wording.of_kind("validation", None, has_used_set=True)
    with pytest.raises(ScoreriskError) as refusal, wording.errors():
        raise InputError("odd", Message("`no_flag` is odd."))
    assert refusal.value.detail == "`no_flag` is odd."


def test_a_phrase_for_a_field_starts_a_sentence_with_a_capital():
    told = Wording.of_kind("stress", None).text(Message("No. `fit` can, with `fit`."))
    assert told == "No. A fit (--variables) can, with a fit (--variables)."


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            Message("`weight` is {sum:g}: see `psi`.", plain="It is {sum:g}.", sum=2e6),
            "--weight is 2 million: see stability index.",
        ),
        (Message("See `psi`.", plain="See the index."), "See the index."),
        ("Stored, with `weight`.", "Stored, with --weight."),
    ],
)
def test_a_summary_s_warning_keeps_its_flags_and_is_otherwise_plain(message, shown):
    assert plain(FLAGS.warning(message)) == shown


def test_a_server_s_body_is_a_request_to_a_caller_in_python():
    assert in_python(Message("{where}: no.", where=WHOLE_BODY)) == "The request: no."
