"""Proving an import on the cases that the file carries in its ModelVerification."""

from contextlib import suppress
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, Notice, counted, quoted
from scorerisk.formats.models.piecewise import exact
from scorerisk.formats.models.pmml.fields import Fields
from scorerisk.formats.models.pmml.predictions import Prediction, target_of
from scorerisk.formats.models.pmml.sums import Curve, Sum
from scorerisk.formats.models.pmml.terms import Term, check_time
from scorerisk.formats.models.pmml.vocabulary import by_name, column_name, table_rows
from scorerisk.formats.values.applications import application_columns
from scorerisk.quant.scoring.model import Model, row_number
from scorerisk.text.messages import Message

_MOST_CASES = 1_000


def verify(
    element: Element,
    fields: Fields,
    prediction: Prediction,
    log_odds: Sum,
    model: Model,
    tolerance: float,
) -> list[Notice]:
    """`model` is what was made of `log_odds`, from which each expected result must follow."""
    verification = element.find("ModelVerification")
    if verification is None:
        return []
    listed = by_name(verification.iterfind("VerificationFields/VerificationField"), "field")
    columns = {name: column_name(each.get("column", "")) or name for name, each in listed.items()}
    results: dict[str, Sum | Curve] = {}
    for name in (each for each in listed if each in fields.results):
        with suppress(InputError):  # a class or a label, which the import does not give
            if not isinstance(found := fields.quantity(name), Term):
                results[name] = found
    # Beside output fields, the target's column holds the outcome that was observed.
    if not (prediction.classes or listed.keys() & fields.results) and target_of(element) in listed:
        results[str(target_of(element))] = prediction.value
    lines = {
        name: line
        for name, each in results.items()
        if (line := (each.index if isinstance(each, Curve) else each).in_terms_of(log_odds))
    }
    rows, unproved = table_rows(verification)[:_MOST_CASES], 0
    for number, row in enumerate(rows, 1):
        case = {name: row.get(column) for name, column in columns.items()}
        ours = _log_odds(model, case)
        expected = {name: each for name in lines if (each := _number(case[name])) is not None}
        if ours is None or not expected:
            unproved += 1
            continue
        for name, theirs in expected.items():
            (factor, shift), result = lines[name], results[name]
            value = factor * ours + shift
            value = result.at(value) if isinstance(result, Curve) else value
            precision = float(
                exact(listed[name].get("precision", "1e-6"), Message("``precision``"))
            )
            zero = float(exact(listed[name].get("zeroThreshold", "0"), Message("`zeroThreshold`")))
            allowed = max(tolerance * max(abs(theirs), 1), precision * abs(theirs))
            if not (abs(value - theirs) <= allowed or max(abs(value), abs(theirs)) <= zero):
                raise InputError(
                    "test_case_failed",
                    Message(
                        "Row {number} of the file's ModelVerification expects {theirs:.10g} for "
                        "{name}, but the model gives {value:.10g}. Export the model again, or "
                        "raise `tolerance` if the file rounds its numbers.",
                        number=number,
                        theirs=theirs,
                        name=quoted(name),
                        value=value,
                    ),
                )
    detail = Message(
        "{rows} of {count:,} in the file's ModelVerification proved nothing: each expects no PD "
        "or score, or has a value that the model refuses.",
        rows=counted(unproved, "row"),
        count=len(rows),
    )
    return [Notice("not_verified", detail)] if unproved else []


def _number(text: str | None) -> float | None:
    with suppress(InputError):
        return float(exact(text, "A result"))
    return None


def _log_odds(model: Model, case: dict[str, str | None]) -> float | None:
    check_time()
    application = {each.name: case.get(each.name) for each in model.effects}
    with suppress(InputError):
        columns, _ = application_columns(model.effects, [application], row_number)
        return float(model.log_odds(columns, 1)[0])
    return None
