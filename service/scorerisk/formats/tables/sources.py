"""Telling a file's format from its content."""

import gzip
import shutil
import zlib
from pathlib import Path

from scorerisk.errors import InputError
from scorerisk.formats.tables.delimited import delimited_source
from scorerisk.formats.tables.encoding import as_utf8, unreadable_file
from scorerisk.formats.tables.options import ReadOptions, Source
from scorerisk.formats.tables.parquet import parquet_source
from scorerisk.formats.tables.records import json_source


def open_source(path: Path, options: ReadOptions, scratch: Path) -> Source:
    compression = None
    if _start(path).startswith(b"\x1f\x8b"):
        path, compression = _gunzip(path, scratch / "unpacked"), "gzip"
    source = _plain_source(path, options, scratch)
    source.detected = source.detected.model_copy(update={"compression": compression})
    return source


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4_096)


def _plain_source(path: Path, options: ReadOptions, scratch: Path) -> Source:
    start = _start(path)
    if start.startswith(b"PAR1"):
        return parquet_source(path)
    if start.startswith((b"%PDF", b"<?xml", b"<!DOCTYPE", b"<html")):
        raise unreadable_file()
    path, encoding, notices = as_utf8(path, options.encoding, scratch)
    opening = b"".join(_start(path).split())
    is_json = opening.startswith((b'{"', b"[{", b"[]", b"[[", b"{}"))
    source = json_source(path, encoding) if is_json else delimited_source(path, options, encoding)
    source.notices[:0] = notices
    return source


def _gunzip(path: Path, target: Path) -> Path:
    try:
        with gzip.open(path) as packed, target.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked, 1 << 20)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError("damaged_file", "The gzip file is damaged or cut short.") from error
    return target
