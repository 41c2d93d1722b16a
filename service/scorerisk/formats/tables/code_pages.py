"""Which Windows code page a text that is not UTF-8 was written in.

A handful of place names is too little for statistical detectors, but few of them make sense in
the wrong code page. So each page is judged by the words that its languages can spell.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from scorerisk.errors import InputError, Notice, quoted
from scorerisk.text.messages import Message

WESTERN, CENTRAL = "cp1252", "cp1250"

_CONSONANT = "[b-df-hj-np-tv-z]"
_LANGUAGES = {
    WESTERN: (
        "[a-zäöüß]+",
        f"([a-zàâçéëîïôü]|(?<!i)æ|œ(?=[ui])|(?<!k)è(?={_CONSONANT}+(e|$))|ê(?=[a-z])|(?<=[oasmdrl])û|(?<=o)ù)+",
        "([a-záéíóúü]|(?<=[aeiouáéíóú])ñ(?=[aeiouáéíóú]))+",
        "([a-záàâçéêíóôú]|ã(?=[oes]|$)|õ(?=e))+",
        "[a-z]*((?<![aeo])[àéìòù]|(?<![aeiok])è)",
        f"([a-zàçéíïóúü]|(?<={_CONSONANT})(?<!r)[èò](?={_CONSONANT}))+",
        "([a-zåøäöé]|(?<!i)æ)+",
        # Icelandic and Faroese. Alone, a ð or þ is as likely a Croatian or Romanian letter.
        "(?=þ|.+ð)(?=.*([áéíóúýöæ]|ð[aiu]r))þ?([a-záéíóúýöð]|(?<!i)æ)+",
    ),
    CENTRAL: (
        "[a-zäöüß]+",
        "[a-záéíóöőúüű]+",
        f"([a-záčďéěíňóřšťúůýžäľô]|(?<={_CONSONANT})[ĺŕ](?={_CONSONANT}))+",
        "[a-ząćęłńóśźż]+",
        "[a-zăâîşţ]+",
        "[a-zčćđšž]+",
    ),
}
# Western signs whose bytes are Central European letters, where no such letter would stand.
_WESTERN_SIGNS = re.compile(
    r"""
    [nN]\.?[ºª].* | ([A-Za-z]{0,4}[B-DF-HJ-NP-TV-Zb-df-hj-np-tv-z])?[ºª][sSCF]?  # Nº, 1º, Mª, ºC
    | ([A-Za-z]*[mMtn])?³ | [A-Za-z]*¹  # m³, a footnote
    | [¼½¾]+[a-z]{0,2}(?<![aeiouy]) | ¯+
    | ([A-Z]{2}|GBP|[A-Za-z]*[a-z])?[£¥]+(?i:k|m|mn|bn|s|pa|pm|pcm)?
    """,
    re.VERBOSE,
)
_SPANISH_OPENING = re.compile("^(¡|¿(?=[A-Zcpqst]))")

# The same sign in both pages, or one that is seldom a letter: quotes, dashes, €, °, ², ½ and so on.
_SIGNS = (
    rb"\x80\x82\x84-\x87\x89\x8b\x91-\x97\x99\x9b"
    rb"\xa0\xa4\xa6-\xa9\xab-\xae\xb0-\xb2\xb4-\xb8\xbb\xbd\xd7\xf7"
)
_PIECE = re.compile(rb"[^%s]+" % _SIGNS)
# Other code pages have letters there. Only these signs stand between two letters.
_JOINTS = rb"\x80\x85\x91\x92\x96\x97\xa0\xad\xb0\xb4\xb7\xd7"
_SIGN_AS_LETTER = re.compile(rb"[A-Za-z](?![%s])[%s][A-Za-z]" % (_JOINTS, _SIGNS))
_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_USUAL_IN_UTF8 = re.compile(
    "[\xa0-\u017f\u0218-\u021b\u2000-\u2122\u2212\ufeff\ufffd]+|.{2,}|[\u3000-\U0010ffff]"
)

_MOST_WORDS, _LONGEST_WORD = 2_000, 60
_FEWEST_STRAYS, _BYTES_PER_STRAY = 2, 10_000


@dataclass(frozen=True)
class Guess:
    page: str
    has_utf8: bool
    """Whether some words are in UTF-8, as in files that were joined."""
    example: str

    def notice(self) -> Notice:
        opening = (
            "The file is partly UTF-8, and the rest was"
            if self.has_utf8
            else "The file is not UTF-8 and was"
        )
        remedy = "save it all as UTF-8" if self.has_utf8 else Message("set `encoding`")
        return Notice(
            "encoding_guessed",
            Message(
                "{opening} read as {page}, which gives {example}. If that is misspelt, {remedy}.",
                opening=opening,
                page=self.page,
                example=quoted(self.example),
                remedy=remedy,
            ),
        )


def characters(page: str) -> str:
    """One for each byte. As in Windows, a byte that the page leaves out is a control character."""
    return "".join(bytes([byte]).decode(page, "ignore") or chr(byte) for byte in range(256))


def reads_as_utf8(high_bytes: bytes) -> bool:
    """The ÓŁ of SPÓŁKA is valid UTF-8 too, but for one letter of another script."""
    try:
        return _USUAL_IN_UTF8.fullmatch(high_bytes.decode()) is not None
    except UnicodeDecodeError:
        return False


def guess_code_page(blocks: Iterable[bytes]) -> Guess:
    """Central European only if that spells more words, so that no mere sign can make it so."""
    words, size, has_utf8 = _words(blocks)
    misspelt = {page: [word for word in words if not _spelt(word, page)] for page in _LANGUAGES}
    page = CENTRAL if len(misspelt[CENTRAL]) < len(misspelt[WESTERN]) else WESTERN
    strays = sum(words[word] * len(b"".join(HIGH_BYTES.findall(word))) for word in misspelt[page])
    are_few = strays <= _FEWEST_STRAYS + size / _BYTES_PER_STRAY
    is_foreign = sum(map(_is_foreign, words)) > len(words) / 2
    if is_foreign or (len(misspelt[page]) > len(words) / 2 and not are_few):
        raise InputError(
            "ambiguous_encoding",
            Message(
                "The file is not UTF-8 throughout, and does not read as Windows-1250 or -1252. "
                "Give its encoding with `encoding`, or save it as UTF-8."
            ),
        )
    example = max(misspelt[page] or words, key=_differs)
    return Guess(page, has_utf8, example.decode(page, "replace"))


def _words(blocks: Iterable[bytes]) -> tuple[Counter[bytes], int, bool]:
    """Those that are neither ASCII nor UTF-8, the bytes looked at, and whether any are UTF-8."""
    words, size, has_utf8 = Counter[bytes](), 0, False
    for block in blocks:
        size += len(block)
        if block.isascii():
            continue
        for word, count in Counter(_WORD.findall(block)).items():
            if word not in words and all(map(reads_as_utf8, HIGH_BYTES.findall(word))):
                has_utf8 = True
            else:
                words[word[:_LONGEST_WORD]] += count
        if len(words) > _MOST_WORDS:
            break
    return words, size, has_utf8


def _differs(word: bytes) -> bool:
    return word.decode(WESTERN, "replace") != word.decode(CENTRAL, "replace")


def _is_foreign(word: bytes) -> bool:
    """In another script, every letter lies above ASCII."""
    return min(word) > 127 and len(word) > 3 and len(set(word)) > 2


def _spelt(word: bytes, page: str) -> bool:
    pieces = (piece for piece in _PIECE.findall(word) if not piece.isascii())
    return not _SIGN_AS_LETTER.search(word) and all(
        _is_word(piece.decode(page, "replace"), page) for piece in pieces
    )


def _is_word(text: str, page: str) -> bool:
    if page == WESTERN:
        text = _SPANISH_OPENING.sub("", text)
        if not text or _WESTERN_SIGNS.fullmatch(text):
            return True
    elif len(text) == 1 and text not in "ŁŚŻŽŠČŘÁÉÍÓÖŐőÚÜ":  # an initial, or Hungarian for he
        return False
    return any(re.fullmatch(language, text.lower()) for language in _LANGUAGES[page])
