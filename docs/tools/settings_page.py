"""Write the tables of docs/settings.md from the schema: python docs/tools/settings_page.py"""

from dataclasses import Field
from itertools import groupby
from pathlib import Path
from typing import Any

from slugswarm.envs.settings.config import FIELDS

PAGE = Path(__file__).resolve().parents[1] / "settings.md"
_MARK = "<!-- Made from the schema by docs/tools/settings_page.py. -->\n"
_HEADINGS = {"": "The run", "led": "LED"}
_LARGE = {10**9: "10^9", 2**63 - 1: "2^63-1"}


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        return _LARGE.get(value) or f"{value:,.6f}".rstrip("0").rstrip(".")
    return f"`{value}`" if value else "none"


def _row(key: str, declared: Field[Any]) -> str:
    limits, values = declared.metadata, _value(declared.default)
    if others := [choice for choice in limits["choices"] if choice != declared.default]:
        values += f" ({', '.join(map(_value, others))})"
    elif limits["low"] is not None:
        values += f" ({_value(limits['low'])}\N{EN DASH}{_value(limits['high'])})"
    return f"| `{key}` | {values} | {limits['meaning']} |\n"


def page() -> str:
    """Return the page's own introduction, and then a table for each group of settings."""
    text = PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK
    for group, keys in groupby(FIELDS, lambda key: key.rpartition(".")[0]):
        text += f"\n## {_HEADINGS.get(group, group.capitalize())}\n\n"
        text += "| key | default (allowed) | meaning |\n|---|---|---|\n"
        text += "".join(_row(key, FIELDS[key]) for key in keys)
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
