"""From a text file in any encoding to one in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from scorerisk.errors import InputError, Notice, quoted
from scorerisk.formats.tables.code_pages import (
    HIGH_BYTES,
    Guess,
    characters,
    guess_code_page,
    reads_as_utf8,
)
from scorerisk.text.messages import Message

_BLOCK_BYTES = 1 << 18  # stays in the processor's cache
_ABOVE_ASCII, _LONGEST_RUN = bytes(range(128, 256)), 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block


def as_utf8(path: Path, stated: str | None, scratch: Path) -> tuple[Path, str, list[Notice]]:
    """The file without a byte-order mark, the encoding that it had, and any guess made."""
    with path.open("rb") as file:
        start = file.read(4_096)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    encoding = encoding or (text_codec(stated) if stated else _unmarked_utf16(start))
    if encoding is None and b"\0" in start:
        raise unreadable_file("It has NUL bytes, which text does not. ")
    if encoding in (None, "utf-8") and _is_utf8(path):
        return path, "utf-8", []
    target = scratch / "utf-8"
    if encoding is None:
        guess = guess_code_page(_whole_characters(path))
        _write_guessed(path, guess, target)
        return target, guess.page, [guess.notice()]
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        with target.open("w", encoding="utf-8", newline="") as file:
            for block in blocks(path):
                file.write(decoder.decode(block))
            file.write(decoder.decode(b"", final=True))
    except UnicodeError as error:
        raise InputError(
            "wrong_encoding",
            Message(
                "The file is not valid {encoding} text. Give its encoding with `encoding`.",
                encoding=encoding,
            ),
        ) from error
    return target, encoding.removesuffix("-sig"), []


def unreadable_file(sign: str = "") -> InputError:
    return InputError(
        "unknown_format",
        f"The file is not a table in a known format. {sign}Send text, JSON, Parquet, Excel or SAS.",
    )


def text_codec(name: str) -> str:
    try:
        codec = codecs.lookup(name).name
        "a".encode(codec)
        if not re.search("escape|idna|punycode", codec):
            return codec
    except (LookupError, ValueError):
        pass
    raise InputError(
        "unknown_encoding",
        Message("`encoding` {name} is not known. Try utf-8, cp1250 or cp1252.", name=quoted(name)),
    )


def _unmarked_utf16(start: bytes) -> str | None:
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > len(start) / 3 and start[low::2].count(0) < len(start) / 50:
            return name
    return None


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in blocks(path):
            decoder.decode(block[:4] if block.isascii() else block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _whole_characters(path: Path) -> Iterator[bytes]:
    """Blocks that end with ASCII, so that none cuts a character of UTF-8."""
    rest = b""
    for block in blocks(path):
        text = rest + block
        whole = text.rstrip(_ABOVE_ASCII) if len(rest) < _LONGEST_RUN else text
        rest = text[len(whole) :]
        yield whole
    yield rest


def _write_guessed(path: Path, guess: Guess, target: Path) -> None:
    table = characters(guess.page)

    def from_page(text: bytes) -> bytes:
        return codecs.charmap_decode(text, "strict", table)[0].encode()

    def from_either(found: re.Match[bytes]) -> bytes:
        return found[0] if reads_as_utf8(found[0]) else from_page(found[0])

    with target.open("wb") as file:
        for block in _whole_characters(path):
            file.write(HIGH_BYTES.sub(from_either, block) if guess.has_utf8 else from_page(block))
