"""Which texts each input column of an ONNX graph may hold."""

from collections.abc import Iterator
from typing import Any

import numpy as np

_PICKERS = ("Gather", "ArrayFeatureExtractor")
_KEEPERS = ("Identity", "Reshape", "Flatten", "Squeeze", "Unsqueeze", "Cast", "Where")
_LEARNT_AS_MISSING = ("", "nan")


def levels_by_column(graph: Any, texts: dict[str, list[int]]) -> dict[int, list[str]]:
    """`texts` has the columns of each text input. One that reaches no encoder is left out."""
    found: dict[int, list[str]] = {}
    for node, columns in _readers(graph, texts):
        for column in columns if _known(node) else ():
            found[column] = list(dict.fromkeys([*found.get(column, []), *_known(node)]))
    return found


def missing_by_column(graph: Any, texts: dict[str, list[int]]) -> dict[int, str]:
    """ONNX has no missing text. This is the one that an imputer or encoder takes in its place."""
    sources = {name: node for node in graph.node for name in node.output}
    tests = {node.input[0] for node in graph.node if node.op_type == "Where"}
    tests |= {sources[n].input[0] for n in tests if n in sources and sources[n].op_type == "Cast"}
    constants, found = _constants(graph), dict[int, str]()
    for node, columns in _readers(graph, texts):
        known = _known(node)
        if node.op_type == "Equal":
            known = [str(x) for name in node.input for x in np.ravel(constants.get(name, []))]
        marks = known if node.output[0] in tests and len(known) == 1 else []
        for column in columns:
            for mark in marks or [each for each in known if each in _LEARNT_AS_MISSING]:
                found.setdefault(column, mark)
    return found


def _known(node: Any) -> list[str]:
    return [
        text.decode(errors="replace")
        for each in node.attribute
        if each.name in ("cats_strings", "keys_strings")
        for text in each.strings
    ]


def _constants(graph: Any) -> dict[str, Any]:
    from onnx.numpy_helper import to_array

    wanted = {
        name for node in graph.node if node.op_type in (*_PICKERS, "Equal") for name in node.input
    }
    return {each.name: to_array(each) for each in graph.initializer if each.name in wanted}


def _readers(graph: Any, texts: dict[str, list[int]]) -> Iterator[tuple[Any, list[int]]]:
    """Each node that is given text, with the input columns that it comes from."""
    constants, carried = _constants(graph), dict(texts)
    for node in graph.node:
        given = node.input[1:] if node.op_type == "Where" else node.input
        columns = [column for name in given for column in carried.get(name, [])]
        if not columns:
            continue
        yield node, columns
        if _known(node):
            continue
        if node.op_type in _PICKERS and node.input[1] in constants:
            picked = constants[node.input[1]].ravel()
            carried[node.output[0]] = np.take(columns, picked, mode="wrap").tolist()
        elif node.op_type in ("Concat", *_KEEPERS) or len(set(columns)) == 1:
            carried[node.output[0]] = columns
