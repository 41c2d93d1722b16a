"""statsmodels' Logit, Probit and binomial GLM, from arrays or from a formula."""

import ast
import re
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from scorerisk.errors import Notice, listed, quoted
from scorerisk.library.estimators.class_weights import heavier_class
from scorerisk.library.estimators.outline import (
    Outline,
    Variable,
    named,
    not_fitted,
    refuse_inputs,
    unsupported,
)
from scorerisk.library.keywords import is_from
from scorerisk.quant.arrays import Floats
from scorerisk.quant.scoring.model import Link
from scorerisk.text.messages import Message

Design = Callable[[pd.DataFrame], Floats]

_LINEAR_CALLS = ("I", "center", "standardize", "scale")
_LABEL = re.compile(r".*?\[(?:T\.)?(.*)\]", re.DOTALL)


def outline(result: Any, inputs: Sequence[str] | None) -> Outline:
    if is_from(result, "statsmodels", "Model"):
        raise not_fitted(type(result).__name__)
    if not hasattr(result, "model"):
        raise unsupported(
            type(result).__name__, Message("it is not what a model's ``fit`` returns")
        )
    model = result.model
    title, link = type(model).__name__, _link(model)
    for name in ("offset", "exposure"):
        if (values := getattr(model, name, None)) is not None and np.any(values):
            raise unsupported(f"The {title}'s {name}", "a model has no such term. Make it a column")
    formula = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    if formula is None:
        variables, design, fitted_on = _of_arrays(model, inputs)
    else:
        variables, design, fitted_on = _of_formula(model, formula)
        refuse_inputs(inputs, [each.name for each in variables])
    notices: list[Notice] = []
    return Outline(
        title=title,
        variables=variables,
        design=design,
        coefficients=np.asarray(result.params, float),
        predict=lambda rows: np.asarray(result.predict(design(rows) if formula is None else rows)),
        classes=_classes(model),
        link=link,
        covariance=_covariance(result, notices),
        fitted_on=fitted_on,
        heavier_class=_heavier_class(model),
        notices=notices,
    )


def _link(model: Any) -> Link:
    """By exact names: the other links derive from these, and GEE and GAM from GLM."""
    what = name = type(model).__name__
    if name == "GLM":
        family, name = type(model.family).__name__, type(model.family.link).__name__
        what = f"A GLM of the family {family} with the link {name}"
        name = name if family == "Binomial" else ""
    if name.lower() not in ("logit", "probit"):
        raise unsupported(what, "only Logit, Probit, and a binomial GLM with either link can")
    return "logit" if name.lower() == "logit" else "probit"


def _classes(model: Any) -> list[Any]:
    """A GLM makes two columns of an outcome of text or booleans, and models the first of them."""
    names = model.endog_names
    if isinstance(names, str) or len(names) != 2:
        return [0, 1]
    return [found[1] if (found := _LABEL.fullmatch(str(name))) else name for name in names[::-1]]


def _heavier_class(model: Any) -> int | None:
    """Only a GLM uses weights. Logit and Probit take them, and ignore them."""
    if type(model).__name__ != "GLM":
        return None
    return heavier_class(
        np.asarray(model.endog), np.asarray(model.freq_weights * model.var_weights)
    )


def _covariance(result: Any, notices: list[Notice]) -> Floats | None:
    try:
        matrix = np.asarray(result.cov_params(), float)
    except (AttributeError, ValueError):
        matrix = np.array(np.nan)
    if np.isfinite(matrix).all():
        return matrix
    detail = "The fit has no covariance, as after a penalty, so its PDs come without intervals."
    notices.append(Notice("no_covariance", detail))
    return None


def _of_arrays(model: Any, inputs: Sequence[str] | None) -> tuple[list[Variable], Design, Any]:
    names, exog = [str(name) for name in model.exog_names], model.exog
    constant = getattr(model.data, "const_idx", None)
    places = [at for at in range(len(names)) if at != constant]
    own = [names[at] for at in places]
    own = named(own if inputs is None else inputs, len(places))
    level = 1.0 if exog is None or constant is None else exog[0, constant]

    def design(rows: Any) -> Floats:
        matrix = np.full((len(rows), len(names)), level, float)
        matrix[:, places] = rows[own].to_numpy(float)
        return matrix

    fitted_on = None if exog is None else pd.DataFrame(exog[:, places], columns=own)
    return [Variable(name, is_open=False) for name in own], design, fitted_on


def _of_formula(model: Any, formula: Any) -> tuple[list[Variable], Design, Any]:
    """`formula` is patsy's DesignInfo or formulaic's ModelSpec."""
    is_patsy = is_from(formula, "patsy")
    variables: dict[str, Variable] = {}
    for term in formula.terms:
        factors = [(each.code if is_patsy else each.expr, each) for each in term.factors]
        factors = [(code, factor) for code, factor in factors if code != "1"]
        if len(factors) > 1:
            raise unsupported(
                f"The term {quoted(':'.join(code for code, _ in factors))}",
                "each variable must add its own effect. Make it a column before you fit",
            )
        for code, factor in factors:
            if is_patsy:
                levels = formula.factor_infos[factor].categories
            else:
                levels = formula.encoder_state.get(code, (None, {}))[1].get("categories")
            name = _column_of(code, is_categorical=levels is not None)
            variable = variables.setdefault(name, Variable(name, is_open=False))
            variable.levels = variable.levels if levels is None else list(levels)

    def design(rows: Any) -> Floats:
        if is_patsy:
            return np.asarray(import_module("patsy").dmatrix(formula, rows), float)
        return np.asarray(formula.get_model_matrix(rows), float)

    frame = getattr(model.data, "frame", None)
    if not isinstance(frame, pd.DataFrame):
        return list(variables.values()), design, None
    if strays := [name for name in variables if name not in frame]:
        raise unsupported(f"The formula's {listed(strays)}", "it is not a column of the data")
    kept = frame[list(variables)]
    if (labels := model.data.row_labels) is not None and frame.index.is_unique:
        kept = kept[frame.index.isin(labels)]
    return list(variables.values()), design, kept.dropna()


def _column_of(code: str, *, is_categorical: bool) -> str:
    """The one column whose levels a factor takes, or in which it is a straight line."""
    quoted_names = re.sub(r"`([^`]*)`", lambda found: f"Q({found[1]!r})", code)
    try:
        node = ast.parse(quoted_names.strip(), mode="eval").body
    except SyntaxError:
        return code  # formulaic has taken the quotes off a name
    if _call(node) == "C" and isinstance(node, ast.Call):
        name = _name(node.args[0])
    else:
        name = _name(node) if is_categorical else _line_in(node)
    if name is None:
        raise unsupported(
            f"The term {quoted(code)}",
            "it is neither a column's levels nor a straight line in one column. Make it a column "
            "before you fit",
        )
    return name


def _call(node: ast.expr) -> str | None:
    match node:
        case ast.Call(ast.Name(function), [_, *_]):
            return function
    return None


def _name(node: ast.expr) -> str | None:
    if isinstance(node, ast.Call) and _call(node) == "Q" and isinstance(node.args[0], ast.Constant):
        return str(node.args[0].value)
    return node.id if isinstance(node, ast.Name) else None


def _line_in(node: ast.expr) -> str | None:
    match node:
        case ast.Call(args=[inner, *_]) if _call(node) in _LINEAR_CALLS:
            return _line_in(inner)
        case ast.UnaryOp(op=ast.USub(), operand=inner):
            return _line_in(inner)
        case ast.BinOp(inner, ast.Add() | ast.Sub() | ast.Mult() | ast.Div(), ast.Constant()):
            return _line_in(inner)
        case ast.BinOp(ast.Constant(), ast.Add() | ast.Sub() | ast.Mult(), inner):
            return _line_in(inner)
    return _name(node)
