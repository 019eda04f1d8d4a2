"""Filling the dashboard's templates, which build on the report's."""

import hashlib
import math
import time
from functools import cache
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tspmp_cli.dashboard.throughput import throughput
from tspmp_cli.views.progress import describe_tuning_progress, spell_rate, spell_seconds
from tspmp_core.text import count, printable
from tspmp_core.version import __version__
from tspmp_worker.campaigns.holdups import NO_WORKER

REPORT_FILE = "report.html"


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def link(page: str, **query: str) -> str:
    """A relative URL. Names go in the query, since a browser would resolve a `..` in the path."""
    return f"{page}?{urlencode(query, quote_via=quote)}"


def _percent(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{100 * part // whole}%"


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.{int(size < 1e7)}f} MB"


def _sentence(text: str) -> Markup:
    """One of our messages, with a capital, and with what it has in backticks as code."""
    parts = printable(text[:1].upper() + text[1:]).split("`")
    if len(parts) % 2 == 0:
        parts = ["`".join(parts)]
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if n % 2 else part for n, part in enumerate(parts))


def _round_up(rate: float) -> float:
    """A round number for the top of a chart."""
    power = 10.0 ** math.floor(math.log10(rate or 1))
    return next(step * power for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * power >= rate)


@cache
def _environment() -> Environment:
    folders = "dashboard/templates", "report/templates"
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("tspmp_cli", folder) for folder in folders]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        NO_WORKER=NO_WORKER,
        count=count,
        describe_tuning_progress=describe_tuning_progress,
        link=link,
        now=time.time,
        percent=_percent,
        throughput=throughput,
        version=__version__,
        zip=zip,
    )
    environment.filters.update(
        key=lambda text: hashlib.sha256(ascii(text).encode()).hexdigest()[:12],
        number="{:,}".format,
        printable=lambda text: printable(text.replace("\r\n", "\n").expandtabs()),
        rate=spell_rate,
        round_up=_round_up,
        seconds=spell_seconds,
        sentence=_sentence,
        size=_size,
    )
    return environment
