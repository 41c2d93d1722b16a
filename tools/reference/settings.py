"""The page of settings."""

from pydantic.fields import FieldInfo

from scorerisk.settings import Settings
from tools.reference.markdown import page, table

_SIZES = (("GiB", 1 << 30), ("MiB", 1 << 20))


def _default(name: str, field: FieldInfo) -> str:
    """Empty where there is none, or where it depends on the machine."""
    value = field.default
    if field.default_factory is not None or value is None or value == "":
        return ""
    if isinstance(value, str):
        return f"`{value}`"
    if name.endswith("_bytes"):
        for unit, size in _SIZES:
            if value % size == 0:
                return f"{value // size} {unit}"
    return f"{value:,}".removesuffix(".0")


def pages() -> dict[str, str]:
    rows = [
        (f"`SCORERISK_{name.upper()}`", _default(name, field), field.description or "")
        for name, field in Settings.model_fields.items()
    ]
    text = page(
        "Settings",
        "Each setting is an environment variable. Write a size as a number of bytes, and a number "
        "without commas. [Operations](../running/operations.md#settings) says how to keep secrets "
        "in files.",
        table(("Variable", "Default", "Meaning"), rows),
    )
    return {"settings.md": text}
