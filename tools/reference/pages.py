"""All the pages of docs/reference."""

from pathlib import Path

from tools.reference import codes, fields, flags, settings
from tools.reference.markdown import REFERENCE


def generated() -> dict[Path, str]:
    pages = codes.pages() | fields.pages() | flags.pages() | settings.pages()
    return {REFERENCE / name: text for name, text in pages.items()}


def stored() -> dict[Path, str]:
    return {path: path.read_text() for path in REFERENCE.rglob("*.md")}


def write() -> None:
    pages = generated()
    for path in stored().keys() - pages.keys():
        path.unlink()
    for path, text in pages.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
