"""Universal Binary JSON. The libraries for it trust a declared length, which a file may inflate."""

import struct
from typing import Any

import numpy as np

_NUMBERS = {"i": ">b", "U": ">B", "I": ">h", "l": ">i", "L": ">q", "d": ">f", "D": ">d"}
_CONSTANTS = {"Z": None, "T": True, "F": False}
_MOST_DEPTH, _MOST_VALUES = 32, 3_000_000


class _Reader:
    def __init__(self, content: bytes) -> None:
        self._content, self.at, self._values = content, 0, 0

    def _take(self, count: int) -> bytes:
        if not 0 <= count <= len(self._content) - self.at:
            raise ValueError("it ends too soon")
        self.at += count
        return self._content[self.at - count : self.at]

    def _skips(self, mark: bytes) -> bool:
        self.at += (found := self._content[self.at : self.at + 1] == mark)
        return found

    def _length(self) -> int:
        if (mark := self._take(1).decode("latin-1")) not in "iUIlL" or (
            size := self.value(0, mark)
        ) < 0:
            raise ValueError("a length is no whole number")
        return int(size)

    def value(self, depth: int, mark: str | None = None) -> Any:
        mark, self._values = mark or self._take(1).decode("latin-1"), self._values + 1
        if depth > _MOST_DEPTH or self._values > _MOST_VALUES:
            raise ValueError("it has too many parts")
        if mark in _NUMBERS:
            return struct.unpack(_NUMBERS[mark], self._take(struct.calcsize(_NUMBERS[mark])))[0]
        if mark in "SC":
            return self._take(self._length() if mark == "S" else 1).decode()
        return self._container(depth + 1, mark) if mark in "[{" else _CONSTANTS[mark]

    def _container(self, depth: int, mark: str) -> Any:
        kind = self._take(1).decode("latin-1") if self._skips(b"$") else None
        count = self._length() if self._skips(b"#") else None
        if mark == "[" and kind in _NUMBERS and count is not None:
            form = np.dtype(_NUMBERS[kind])
            return np.frombuffer(self._take(count * form.itemsize), form)
        items, end = list[Any](), b"]" if mark == "[" else b"}"
        while not self._skips(end) if count is None else len(items) < count:
            key = (self.value(depth, "S"),) if mark == "{" else ()
            items.append((*key, self.value(depth, kind)) if key else self.value(depth, kind))
        return items if mark == "[" else dict(items)


def parse_ubjson(content: bytes) -> Any:
    """Lists of numbers come as arrays. Damage raises ValueError or KeyError."""
    reader = _Reader(content)
    found = reader.value(0)
    if reader.at < len(content):
        raise ValueError("it goes on after its end")
    return found
