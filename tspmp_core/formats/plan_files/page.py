"""A plan as one page to share. It runs no script and makes no request."""

import re
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.plan_files import briefing
from tspmp_core.formats.plan_files.date_ticks import time_ticks
from tspmp_core.formats.plan_files.outline import chart_end, label, lanes, outline
from tspmp_core.formats.plan_files.risk_briefing import histogram
from tspmp_core.formats.plan_files.words import when
from tspmp_core.formats.text.output import write_text
from tspmp_core.model.timing import length_text
from tspmp_core.version import __version__

_MOST_TICKS = 10


def write_page(plan: Explanation, path: Path) -> None:
    end = chart_end(plan)

    def place(since: float, until: float, whole: tuple[float, float] = (0, end)) -> str:
        """The style that puts a stretch of time into the `whole` that holds it."""
        scale = 100 / (whole[1] - whole[0])
        return f"left:{(since - whole[0]) * scale:.2f}%;width:{(until - since) * scale:.2f}%"

    environment = Environment(
        loader=PackageLoader("tspmp_core.formats"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template("plan.html").render(
        plan=plan,
        briefing=briefing,
        rows=outline(plan),
        ticks=time_ticks(plan, end, _MOST_TICKS),
        end=end,
        place=place,
        whole_dates=_whole_dates,
        label=label,
        lanes=lanes,
        histogram=histogram,
        when=when,
        length=lambda time: length_text(time, plan.instance),
        version=__version__,
    )
    write_text(page, path)


def _whole_dates(text: str) -> Markup:
    """Escaped text, in which no line breaks at the hyphen of a date."""
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", str(escape(text))))
