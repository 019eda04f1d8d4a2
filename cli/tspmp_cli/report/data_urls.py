"""Embedding files in the page as `data:` URLs."""

from base64 import b64encode


def data_url(kind: str, content: bytes) -> str:
    """A URL that holds `content`, of the media type `kind`."""
    return f"data:{kind};base64,{b64encode(content).decode()}"
