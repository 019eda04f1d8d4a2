"""Changes, shares and p-values as people read them."""

import math

from tspmp_core.stats.inference import Change

_MOST_DECIMALS = 4
_ROUNDING = 1e-12
"""An interval narrower than this is only rounding."""


def change_text(change: Change | None) -> str | None:
    """`−39.0 ± 0.8%`. From a baseline of zero, the change is in the measure's own units."""
    if change is None:
        return None
    if change.relative is None:
        return f"{change.difference:+,.4g}".replace("-", "−")
    half = change.relative_interval[1] - change.relative if change.relative_interval else 0
    if half < _ROUNDING:
        return share_text(change.relative)
    spec = _per_cent_spec(max(abs(change.relative), half))
    return f"{100 * change.relative:+z{spec}} ± {100 * half:{spec}}%".replace("-", "−")


def share_text(share: float | None, sign: str = "+") -> str | None:
    """`+3.1%`, with more decimals where one would round the share to nothing."""
    if not share:
        return None if share is None else "0%"
    return f"{100 * share:{sign}{_per_cent_spec(abs(share))}}%".replace("-", "−")


def p_text(p: float | None) -> str | None:
    return None if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def _per_cent_spec(size: float) -> str:
    decimals = max(1, -math.floor(math.log10(100 * size) + 1e-6))
    return f",.{decimals}f" if decimals <= _MOST_DECIMALS else ".0e"
