"""Arrays and dataclasses as bytes, for the steps of a sharded job. Nothing is pickled."""

import io
import json
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pyarrow as pa


def pack(value: Any) -> bytes:
    arrays: list[Any] = []

    def describe(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays.append(item)
            return {"array": len(arrays) - 1}
        if isinstance(item, pa.Table):
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, item.schema) as writer:
                writer.write_table(item)
            return {"table": describe(np.frombuffer(sink.getvalue(), np.uint8))}
        if is_dataclass(item):
            members = {each.name: describe(getattr(item, each.name)) for each in fields(item)}
            return {"class": type(item).__name__, "fields": members}
        return [describe(each) for each in item] if isinstance(item, list) else item

    outline = np.frombuffer(json.dumps(describe(value)).encode(), np.uint8)
    buffer = io.BytesIO()
    for array in (outline, *arrays):
        np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(packet: bytes, classes: Iterable[type]) -> Any:
    """Only the given dataclasses can be built."""
    buffer, known = io.BytesIO(packet), {each.__name__: each for each in classes}

    def build(item: Any) -> Any:
        match item:
            case {"array": _}:
                return np.load(buffer, allow_pickle=False)  # they were saved in this order
            case {"table": data}:
                return pa.ipc.open_stream(pa.py_buffer(build(data))).read_all()
            case {"class": name, "fields": members}:
                return known[name](**{key: build(each) for key, each in members.items()})
        return [build(each) for each in item] if isinstance(item, list) else item

    return build(json.loads(np.load(buffer, allow_pickle=False).tobytes()))
