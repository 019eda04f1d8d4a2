"""Writing a value as one line of TOML."""

import json
import re
from typing import Any


def inline_toml(value: Any) -> str:
    """A setting's value as one line of TOML, which tomli-w cannot write for a list of tables."""
    if hasattr(value, "model_dump"):
        value = value.model_dump(mode="json")
    if isinstance(value, dict):
        return f"{{{', '.join(toml_assignment(*entry) for entry in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def toml_assignment(key: str, value: Any) -> str:
    """`key = value`, with the key in quotes if it needs them."""
    written = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline_toml(key)
    return f"{written} = {inline_toml(value)}"
