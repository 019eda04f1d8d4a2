"""Keeping passwords out of texts that we did not write: errors, tracebacks and jobs' output.

Redact a text before cutting or reflowing it, which could leave a part of a password.
"""

from urllib.parse import quote

_secrets: list[str] = []


def keep_secret(password: str | None) -> None:
    """Have `redacted` hide this, also as it stands in a URL or in a `repr`."""
    if password:
        forms = {password, quote(password, safe=""), repr(password)[1:-1], *_secrets}
        _secrets[:] = sorted(forms, key=len, reverse=True)


def secrets() -> list[str]:
    """All that is hidden, the longest first."""
    return list(_secrets)


def redacted(text: str) -> str:
    for secret in _secrets:
        text = text.replace(secret, "***")
    return text
