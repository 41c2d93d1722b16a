"""How the cells of a number, date or boolean column were written.

A column's type depends on all its rows, so `None` or `1.10` is text in one file and a missing
number or 1.1 in another. To let such a cell match a model's level in both, a column may have a
companion with a note for each cell. A cell without a note was blank, or written the plain way.

    =text    exactly this text
    ,2|NA    a plain number with this mark and at least so many decimals, or else this missing mark
    0        text only because some number in the column has a leading zero
    #        in a column of text, a number such as 1.234 that its JSON or workbook held as one
    .        in a column of text, 1.234 in a file whose points may mark thousands
    ?        stored by a version that kept no spelling
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.formats.tables.cells import cell_text
from scorerisk.formats.tables.options import ColumnType
from scorerisk.formats.tables.texts import tidy_text
from scorerisk.formats.values.numbers import raw_text

NOTES = pa.dictionary(pa.int32(), pa.string())
PADDED, TYPED, GROUPED, UNKNOWN = "0", "#", ".", "?"

_PREFIX = "\x1f"  # counts as a space, so no uploaded name starts with it
_ZERO, _MINUS = b"0-"


def spelling_column(name: str) -> str:
    return _PREFIX + name


def is_spelling_column(name: str) -> bool:
    return name.startswith(_PREFIX)


def same_note(note: str, rows: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), [note], safe=False)


def text_notes(note: str, cells: pa.Array, *, is_padded: bool) -> pa.Array:
    """`cells` says which get the note."""
    codes = cells.to_numpy(zero_copy_only=False).astype(np.int32)
    if is_padded:
        return pa.DictionaryArray.from_arrays(codes, [PADDED, note])
    return pa.DictionaryArray.from_arrays(0 * codes, [note], mask=codes == 0)


def number_note(mark: str, decimals: int, missing: str) -> str | None:
    plain = mark != "," and not decimals and not missing
    return None if plain else f"{mark or '.'}{decimals}|{missing}"


def notes_of(texts: pa.Array, kind: ColumnType, mark: str) -> pa.Array | None:
    """For cells that were read as this type. None if no cell needs a note."""
    if kind == "number":
        suspects = _unusual_numbers(texts, ord(mark))
        plain = rf"-?(0|[1-9]\d*)([{mark}](\d*[1-9]|\d{{16,}}))?"
    else:
        suspects = np.arange(len(texts))
        plain = r"\d{4}-\d\d-\d\d" if kind == "date" else "true|false"
    usual = number_note(mark, 0, "") if kind == "number" else None
    if not len(suspects):
        return same_note(usual, len(texts)) if usual else None
    encoded = pc.dictionary_encode(tidy_text(texts.take(suspects)))
    fits = pc.match_substring_regex(encoded.dictionary, f"^({plain})$")
    odd = ~np.append(fits.to_numpy(zero_copy_only=False), True)
    if not odd.any():
        return same_note(usual, len(texts)) if usual else None
    codes = np.zeros(len(texts), np.int32)
    codes[suspects] = (np.cumsum(odd) * odd)[pc.fill_null(encoded.indices, -1).to_numpy()]
    literal = pc.binary_join_element_wise("=", encoded.dictionary.filter(odd[:-1]), "")
    notes = pa.concat_arrays([pa.array([usual or ""]), literal])
    return pa.DictionaryArray.from_arrays(codes, notes, mask=None if usual else codes == 0)


def _unusual_numbers(texts: pa.Array, mark: int) -> np.ndarray:
    """The rows that may not be written the plain way. A regular expression on all is slow."""
    starts, data = raw_text(texts)
    others = data.tobytes().translate(None, b"0123456789")
    if not others:
        return np.empty(0, np.intp)
    first, second, third = (data.take(starts[:-1] + at, mode="clip") for at in range(3))
    negative, last = first == _MINUS, data.take(starts[1:] - 1, mode="clip")
    lead, after = np.where(negative, second, first), np.where(negative, third, second)
    unusual = (last <= _ZERO) | (lead < _ZERO) | ((lead == _ZERO) & (after != mark))
    if others.translate(None, bytes([mark, _MINUS])):
        strange = ((data - _ZERO) > 9) & (data != mark) & (data != _MINUS)
        unusual[np.searchsorted(starts, np.flatnonzero(strange), "right") - 1] = True
    return np.flatnonzero(unusual)


def written_text(value: object, note: str | None) -> str | None:
    """The cell as its file held it, trimmed. None for a blank."""
    if note and note.startswith("="):
        return note[1:]
    style, is_number, missing = (note or "").partition("|")
    if not isinstance(value, float):
        return missing or None if value is None else cell_text(value)
    if not 1e-15 < abs(value) < 1e16 and value:
        return cell_text(value)
    whole, _, decimals = np.format_float_positional(value, trim="-").partition(".")
    mark, fewest = (style[0], int(style[1:])) if is_number else (".", 0)
    decimals = decimals.ljust(fewest, "0")
    return whole + (mark + decimals if decimals else "")
