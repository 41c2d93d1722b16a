"""Reading whatever `scorerisk.model` is given."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scorerisk.checks.model_import import Case, import_model, prove
from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.import_options import SCALING_FIELDS, ImportOptions
from scorerisk.formats.models.logit import Spec
from scorerisk.formats.models.onnx.spec import OnnxSpec
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.library.data import is_path
from scorerisk.library.estimators import convert
from scorerisk.library.estimators.of_trees import convert_trees, is_boosted
from scorerisk.library.files import readable
from scorerisk.library.keywords import Json, as_query, plain
from scorerisk.library.models import Model
from scorerisk.library.refusals import validated
from scorerisk.text.messages import Message

_FOR_ANY = ("name", "tests", "tolerance")
_FOR_ESTIMATORS = (*_FOR_ANY, *SCALING_FIELDS, "default_class", "inputs", "data")
_FOR_TREES = (*_FOR_ESTIMATORS, "trees", "missing_value", "categorical")


def read_model(source: Any, keywords: Json) -> Model:
    of_a_file = {name: value for name, value in keywords.items() if name not in ("data", "tests")}
    options = validated(ImportOptions, as_query(of_a_file, lists=["special_codes"]))
    tests = plain(keywords.get("tests", []), "tests")
    model = _read(source, keywords, options)
    if not tests:
        return model
    proof = prove(model.spec, validated(list[Case], tests, "invalid_model"), options.tolerance)
    return replace(model, proof=proof.model_dump() if proof else None)


def _read(source: Any, keywords: Json, options: ImportOptions) -> Model:
    if is_path(source):
        _refuse_unused(keywords, keywords.keys() - {"data"}, "a file")
        with readable(source) as path:
            return Model.of(*import_model(path, options))
    notices: list[Notice] = []
    if isinstance(source, Model | Mapping | Spec | OnnxSpec | TreesSpec):
        _refuse_unused(keywords, _FOR_ANY, "a spec")
        if isinstance(source, Model):
            source, notices = source.document, source.warnings
        document = plain(source, "")
    elif is_boosted(source):
        _refuse_unused(keywords, _FOR_TREES, "an estimator")
        document = convert_trees(source, options, keywords.get("data"), notices)
    else:
        _refuse_unused(keywords, _FOR_ESTIMATORS, "an estimator")
        inputs = keywords.get("inputs")
        names = inputs.split(",") if isinstance(inputs, str) else inputs
        names = None if names is None else [str(name).strip() for name in names]
        document = convert(source, options, names, keywords.get("data"), notices)
    named = {"name": options.name} if options.name else {}
    spec = validated(SPECS, document | named, "invalid_model")
    made = Model.of(spec, notices)
    return Model(made.document, list(dict.fromkeys(made.warnings)))


def _refuse_unused(keywords: Json, used: Any, what: str) -> None:
    unused = [name for name in keywords if name not in used]
    if unused:
        detail = Message("`{option}` has no meaning for {what}.", option=unused[0], what=what)
        raise InputError("invalid_option", detail)
