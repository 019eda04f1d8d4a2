"""`dashboard`: a live page of the campaigns and the workers."""

from pathlib import Path
from typing import Annotated

import typer

from tspmp_cli.options.common import UrlOption
from tspmp_cli.options.units import CURRENCY, TIME_UNIT, CurrencyOption, TimeUnitOption

app = typer.Typer()


@app.command(rich_help_panel="Service")
def dashboard(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="The port. 0 takes a free one.")
    ] = 8380,
    bind: Annotated[
        str,
        typer.Option(
            "--bind",
            "--host",
            metavar="ADDRESS",
            help="Where the port listens. Any but a loopback address needs a password, which is "
            "made for you if none is given.",
        ),
    ] = "127.0.0.1",
    password_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Holds the page's password. Default: TSPMP_DASHBOARD_PASSWORD."
        ),
    ] = None,
    time_unit: TimeUnitOption = TIME_UNIT,
    currency: CurrencyOption = CURRENCY,
    url: UrlOption = None,
) -> None:
    """Serve a live page of the campaigns and workers, and Prometheus text at /metrics."""
    from tspmp_cli.dashboard.analysis import Source
    from tspmp_cli.dashboard.serving import serve

    serve(Source(url, (time_unit, currency)), bind, port, password_file)
