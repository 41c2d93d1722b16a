"""Which texts each input column of an ONNX graph may hold."""

from typing import Any

import numpy as np

_PICKERS = ("Gather", "ArrayFeatureExtractor")
_KEEPERS = ("Identity", "Reshape", "Flatten", "Squeeze", "Unsqueeze", "Cast", "Where")


def levels_by_column(graph: Any, texts: dict[str, list[int]]) -> dict[int, list[str]]:
    """`texts` has the columns of each text input. One that reaches no encoder is left out."""
    from onnx.numpy_helper import to_array

    constants = {each.name: each for each in graph.initializer}
    carried, found = dict(texts), dict[int, list[str]]()
    for node in graph.node:
        columns = [column for name in node.input for column in carried.get(name, [])]
        if not columns:
            continue
        known = [
            text.decode(errors="replace")
            for each in node.attribute
            if each.name in ("cats_strings", "keys_strings")
            for text in each.strings
        ]
        if known:
            for column in columns:
                found[column] = list(dict.fromkeys([*found.get(column, []), *known]))
        elif node.op_type in _PICKERS and node.input[1] in constants:
            picked = to_array(constants[node.input[1]]).ravel()
            carried[node.output[0]] = np.take(columns, picked, mode="wrap").tolist()
        elif node.op_type in ("Concat", *_KEEPERS) or len(set(columns)) == 1:
            carried[node.output[0]] = columns
    return found
