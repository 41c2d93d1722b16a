"""From a text file in any encoding to one in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from scorerisk.errors import InputError, Notice, quoted

_BLOCK_BYTES = 1 << 18  # stays in the processor's cache
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# The words that each code page's languages can spell. A handful of place names is too little for
# statistical detectors, but few of them make sense in the wrong code page.
_WORDS = {
    "cp1252": (
        "[a-zäöüß]+",
        "([a-zàâçéëîïôüæœ]|è(?=[b-df-hj-np-tv-z]+(e|$))|ê(?=[a-z])|(?<=[oasmdrl])û|(?<=o)ù)+",
        "([a-záéíóúü]|ñ(?=[aeiouáéíóú]))+",
        "([a-záàâçéêíóôú]|ã(?=[oes]|$)|õ(?=e))+",
        "[a-z]*(?<![aeo])[àèéìòù]",
        "[a-zåæøäöé]+",
    ),
    "cp1250": (
        "[a-zäöüß]+",
        "[a-záéíóöőúüű]+",
        "[a-záčďéěíňóřšťúůýžäĺľôŕ]+",
        "[a-ząćęłńóśźż]+",
        "[a-zăâîşţ]+",
        "[a-zčćđšž]+",
    ),
}
_WORD_WITH_HIGH_BYTE = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")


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
    notices: list[Notice] = []
    if encoding is None and b"\0" in start:
        raise unreadable_file("It has NUL bytes, which text does not. ")
    if encoding in (None, "utf-8") and _is_utf8(path):
        return path, "utf-8", notices
    if encoding is None:
        encoding, notices = _code_page(path)
    target = scratch / "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        with target.open("w", encoding="utf-8", newline="") as file:
            for block in blocks(path):
                file.write(decoder.decode(block))
            file.write(decoder.decode(b"", final=True))
    except UnicodeError as error:
        raise InputError(
            "wrong_encoding",
            f"The file is not valid {encoding} text. Give its encoding with `encoding`.",
        ) from error
    return target, encoding.removesuffix("-sig"), notices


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
        "unknown_encoding", f"`encoding` {quoted(name)} is not known. Try utf-8, cp1250 or cp1252."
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


def _code_page(path: Path) -> tuple[str, list[Notice]]:
    words: dict[bytes, None] = {}
    for block in blocks(path):
        if not block.isascii():
            words |= dict.fromkeys(word[:60] for word in _WORD_WITH_HIGH_BYTE.findall(block))
        if len(words) > 2_000:
            break

    def spelled(word: bytes, page: str) -> bool:
        text = word.decode(page, "replace").lower().strip("€£\xa0“”„\u2018\u2019\u2013—°§«»")
        return not text or any(re.fullmatch(language, text) for language in _WORDS[page])

    scores = {page: sum(spelled(word, page) for word in words) for page in _WORDS}
    page = max(scores, key=scores.__getitem__)
    foreign = sum(len(word) > 3 and min(word) > 127 for word in words)
    mixed = any(len(word.decode("utf-8", "ignore").encode()) == len(word) for word in words)
    if mixed or foreign > len(words) / 2 or scores[page] < len(words) / 2:
        raise InputError(
            "ambiguous_encoding",
            "The file is not UTF-8 throughout, and does not read as Windows-1250 or -1252. Give "
            "its encoding with `encoding`, or save it as UTF-8.",
        )
    example = max(words, key=lambda word: len({word.decode(each, "replace") for each in _WORDS}))
    detail = (
        f"The file is not UTF-8 and was read as {page}, which gives "
        f"{quoted(example.decode(page, 'replace'))}. If that is misspelt, set `encoding`."
    )
    return page, [Notice("encoding_guessed", detail)]
