"""Requests and tables that are far larger, or swell far more, than a caller should send."""

import numpy as np
import psycopg
import pyarrow as pa

from tests.support.processes import parquet

_VARIABLES = ("age", "employment", "dependents", "repayment")
LISTS = {"applications": [{name: [25] for name in _VARIABLES}] * 100_000}
PADDED_CHECK = {"application": dict.fromkeys(_VARIABLES, 1) | {"unused": "x" * 30_000_000}}


def spec_with(levels):
    coefficients = {"code": {f"L{at}": 0.1 for at in range(levels)}}
    return {"type": "logit", "intercept": -2, "coefficients": coefficients}


def wide_table(rows):
    return {f"x{at}": np.arange(rows) * 0.5 + at for at in range(2_000)}


def _thrift_count(number):
    number, found = number << 1, b"\x16"
    while number >> 7:
        found, number = found + bytes([number & 127 | 128]), number >> 7
    return found + bytes([number])


def endless_parquet():
    """A few hundred bytes whose footer declares three billion rows."""
    content = parquet({"x": pa.nulls(12_345, pa.float64())}, store_schema=False)
    size = int.from_bytes(content[-8:-4], "little")
    footer = content[-8 - size : -8].replace(_thrift_count(12_345), _thrift_count(3_000_000_000))
    return content[: -8 - size] + footer + len(footer).to_bytes(4, "little") + b"PAR1"


def swelling_parquet():
    """One text of 5 kB, which its 1,000,000 rows all refer to."""
    column = pa.DictionaryArray.from_arrays(np.zeros(1_000_000, np.int8), ["x" * 5_000])
    return parquet(
        {"a": column, "b": column}, store_schema=False, compression="zstd", write_statistics=False
    )


_COPY_CHECKS = r"""
    INSERT INTO checks (id, created_at, model_id, reference, application, policy, answer, format)
    SELECT gen_random_uuid(), timestamptz '2020-01-01Z' + n * interval '1 minute',
        CASE WHEN n < 100 THEN 'an-early-model' ELSE model_id END, 'A-' || n, application, policy,
        CASE WHEN n < 60 THEN unstable ELSE stable END, format
    FROM generate_series(1, %s) AS n, (
        SELECT *, regexp_replace(answer::text, '"unstable":\w+', '"unstable":true')::json unstable,
            regexp_replace(answer::text, '"unstable":\w+', '"unstable":false')::json stable
        FROM checks ORDER BY position LIMIT 1
    ) AS first
"""


def copy_checks(database, count):
    """Of the first stored check, a minute apart. The rare kinds are the oldest."""
    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute(_COPY_CHECKS, [count])


def onnx_logit_with(nodes, constants):
    """A logit of `x`, to which the sum of the tensor `extra` is added. `nodes` make that."""
    from onnx import TensorProto, helper, numpy_helper

    nodes = [
        *nodes,
        helper.make_node("ReduceSum", ["extra"], ["sum"], keepdims=0),
        helper.make_node("Add", ["x", "sum"], ["margin"]),
        helper.make_node("Sigmoid", ["margin"], ["p"]),
    ]
    x, p = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, 1]) for name in "xp")
    tensors = [numpy_helper.from_array(np.array(value), name) for name, value in constants.items()]
    graph = helper.make_graph(nodes, "g", [x], [p], tensors)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return model.SerializeToString()


def hostile_models():
    """Model files that ask for gigabytes or for minutes, by what they hold."""
    from onnx.helper import make_node

    zeros = [make_node("ConstantOfShape", ["shape"], ["extra"])]
    # With many rows, a fast machine would reach the cap on memory before that on time.
    shapes = {"few_rows": [16, 3_500], "shape": [3_500, 3_500]}
    products = [make_node("ConstantOfShape", ["few_rows"], ["m0"])]
    products.append(make_node("ConstantOfShape", ["shape"], ["square"]))
    products += [make_node("MatMul", [f"m{at}", "square"], [f"m{at + 1}"]) for at in range(2_000)]
    products.append(make_node("Identity", ["m2000"], ["extra"]))
    pmml = b'<PMML xmlns="http://www.dmg.org/PMML-4_4" version="4.4"><Header>%s</Header></PMML>'
    return {
        "ONNX with a constant of 750 million floats": onnx_logit_with(
            zeros, {"shape": [750_000_000]}
        ),
        "ONNX with 2,000 large products": onnx_logit_with(products, shapes),
        "PMML of empty elements": pmml % (b"<Extension/>" * 5_000_000),
        "JSON of empty lists": b'{"learner": [%s[]]}' % (b"[]," * 20_000_000),
        "JSON that is one list of empty lists": b"[%s[]]" % (b"[]," * 20_000_000),
        "JSON of zeros": b'{"type": "logit", "intercept": [%s0]}' % (b"0," * 30_000_000),
    }
