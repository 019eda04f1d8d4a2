"""Writing a value as one line of TOML."""

import json
from typing import Any


def inline_toml(value: Any) -> str:
    """A setting's value as one line of TOML, which tomli-w cannot write for a list of tables."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {inline_toml(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
