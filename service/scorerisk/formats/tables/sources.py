"""Telling a file's format from its content."""

import gzip
import zipfile
import zlib
from pathlib import Path
from typing import IO

from scorerisk.errors import InputError, listed
from scorerisk.formats.tables import sas, stata
from scorerisk.formats.tables.delimited import delimited_source, without_lines
from scorerisk.formats.tables.encoding import as_utf8, unreadable_file
from scorerisk.formats.tables.lines import check_blank_lines
from scorerisk.formats.tables.options import Limits, ReadOptions, Source
from scorerisk.formats.tables.parquet import parquet_source
from scorerisk.formats.tables.records import json_source
from scorerisk.formats.tables.workbook import workbook_source
from scorerisk.text.messages import Message

_GZIP, _ZIP, _XLS = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4_096)


def is_plain_text(path: Path) -> bool:
    return not first_bytes(path).startswith((_GZIP, _ZIP, _XLS, b"PAR1", sas.MAGIC, *stata.MAGIC))


def open_source(path: Path, options: ReadOptions, limits: Limits, scratch: Path) -> Source:
    compression, target = None, scratch / "unpacked"
    try:
        if first_bytes(path).startswith(_GZIP):
            with gzip.open(path) as packed:
                path, compression = _unpack(packed, target, limits), "gzip"
        elif first_bytes(path).startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                if not _WORKBOOK_PARTS & set(archive.namelist()):
                    with archive.open(_only_member(archive)) as packed:
                        path, compression = _unpack(packed, target, limits), "zip"
        if first_bytes(path).startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                limits.check_unpacked(sum(each.file_size for each in archive.infolist()))
    except (
        gzip.BadGzipFile,
        zipfile.BadZipFile,
        EOFError,
        zlib.error,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(
            "damaged_file", "The gzip or zip file is damaged, cut short or encrypted."
        ) from error
    source = _plain_source(path, options, limits, scratch)
    if options.skip_lines and source.typed:
        raise InputError(
            "invalid_request",
            Message(
                "`skip_lines` is for text files and workbooks. The job ``prepare`` can filter any "
                "table."
            ),
        )
    source.detected = source.detected.model_copy(update={"compression": compression})
    return source


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [
        name
        for name in archive.namelist()
        if not name.endswith(("/", ".DS_Store")) and "__MACOSX/" not in name
    ]
    if len(names) != 1:
        raise InputError(
            "several_files", f"A zip must hold one table, but this holds {listed(names) or 'none'}."
        )
    return names[0]


def _unpack(packed: IO[bytes] | gzip.GzipFile, target: Path, limits: Limits) -> Path:
    with target.open("wb") as unpacked:
        while block := packed.read(1 << 20):
            limits.check_unpacked(unpacked.tell() + len(block))
            unpacked.write(block)
    return target


def _plain_source(path: Path, options: ReadOptions, limits: Limits, scratch: Path) -> Source:
    start = first_bytes(path)
    if start.startswith(b"PAR1"):
        return parquet_source(path, limits)
    if start.startswith((_ZIP, _XLS)):
        return workbook_source(path, options, limits)
    if start.startswith(sas.MAGIC):
        return sas.sas_source(path, options)
    if start.startswith(stata.MAGIC):
        return stata.stata_source(path)
    if start.startswith((b"%PDF", b"<?xml", b"<!DOCTYPE", b"<html")):
        raise unreadable_file()
    path, encoding, notices = as_utf8(path, options.encoding, scratch)
    opening = b"".join(first_bytes(path).split())
    is_json = opening.startswith((b'{"', b"[{", b"[]", b"[[", b"{}"))
    if options.skip_lines:
        check_blank_lines(path, limits)
        notices = [*notices, without_lines(path, options.skip_lines, scratch / "kept")]
        path = scratch / "kept"
    source = (
        json_source(path, encoding, limits)
        if is_json
        else delimited_source(path, options, encoding, limits)
    )
    source.notices[:0] = notices
    return source
