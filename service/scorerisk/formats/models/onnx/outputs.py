"""Whether the output of an ONNX graph is made as a probability, or is a score of another kind."""

from typing import Any

MARGIN = "the margin of a classifier"

_CLASSIFIERS = ("LinearClassifier", "SVMClassifier", "TreeEnsembleClassifier")
_REGRESSORS = ("LinearRegressor", "SVMRegressor", "TreeEnsembleRegressor")
_LINKS = (b"LOGISTIC", b"SOFTMAX", b"SOFTMAX_ZERO")
_OF_THE_FIRST = (
    *("Identity", "Cast", "Reshape", "Flatten", "Squeeze", "Unsqueeze", "Transpose", "ZipMap"),
    *("Gather", "ArrayFeatureExtractor", "Slice", "Split", "Neg", "Scaler", "Imputer"),
    *("ReduceSum", "ReduceMean"),
)
_OF_ALL = ("Concat", "Add", "Sub", "Sum", "Mean")
_OF_ONE = ("Mul", "Div", "MatMul", "Gemm")
"""Linear only if just one input depends on the row."""


def other_than_probability(graph: Any, output: str) -> str | None:
    """Follows the output back through linear steps, which cannot make a probability of anything.

    What it meets there must keep its result between 0 and 1, as a sigmoid or a forest's votes do.
    """
    sources = {name: node for node in graph.node for name in node.output}
    constants = {each.name for each in graph.initializer}
    numbers = {each.name for each in graph.input} - constants
    varying = set(numbers)
    for node in graph.node:
        if node.op_type != "Shape" and varying.intersection(node.input):
            varying.update(node.output)
    names, seen = [output], {output}
    for name in names:
        if name in numbers:
            return "a linear score of its inputs"
        if (node := sources.get(name)) is None:
            continue
        if found := _raw_result(node, name):
            return found
        given = [each for each in node.input if each in varying]
        if node.op_type in _OF_THE_FIRST:
            given = [each for each in node.input[:1] if each in varying]
        elif node.op_type not in _OF_ALL and (node.op_type not in _OF_ONE or len(given) > 1):
            continue
        names += [each for each in given if each not in seen]
        seen.update(given)
    return None


def _raw_result(node: Any, name: str) -> str | None:
    settings = {each.name: each for each in node.attribute}
    transform = settings["post_transform"].s if "post_transform" in settings else b"NONE"
    if node.op_type == "ArgMax" or (node.op_type in _CLASSIFIERS and name == node.output[0]):
        return "a predicted class"
    if transform in _LINKS:
        return None
    if node.op_type in _REGRESSORS:
        return "the prediction of a regressor"
    is_calibrated = "prob_a" in settings and bool(settings["prob_a"].floats)
    if node.op_type == "LinearClassifier" or (
        node.op_type == "SVMClassifier" and not is_calibrated
    ):
        return MARGIN
    return None
