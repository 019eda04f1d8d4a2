"""The `tspmp` program: its commands, and how errors become exit codes."""

import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from tspmp_cli.commands import (
    analysis,
    bound,
    campaigns,
    dashboard,
    fetch,
    files,
    front,
    kernels,
    pictures,
    plans,
    service,
    show,
    tune,
)
from tspmp_cli.console import say
from tspmp_cli.options.help import PlainHelpGroup
from tspmp_core.errors import InputError, TspmpError
from tspmp_core.version import __version__

app = typer.Typer(
    name="tspmp",
    cls=PlainHelpGroup,
    help="Run software-project scheduling experiments on as many machines as you have.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (
    campaigns,
    tune,
    analysis,
    plans,
    show,
    pictures,
    front,
    bound,
    files,
    fetch,
    service,
    dashboard,
    kernels,
):
    app.add_typer(_module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tspmp {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _report(error: Exception) -> int:
    """Say what went wrong, and return the exit code. A fault of our own keeps its traceback."""
    from tspmp_cli.views.logs import without_heading
    from tspmp_core.usercode.tracebacks import describe_error, is_from_model

    if (described := describe_error(error)).place:
        culprit = "model" if is_from_model(error) else "algorithm"
        say(f"Error: the {culprit} failed at {described.place}:")
        say(without_heading(described.traceback).rstrip())
        return 1
    if isinstance(error, TspmpError):
        say(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        say(f"Error: {where}{error.strerror or error}")
        return 1
    raise error


def main() -> None:
    """Run the program. It exits 1 if something could not be done, 2 on bad input, 130 on Ctrl-C."""
    # Our matrices are small, and a BLAS thread pool costs every process start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most of a command's time is imports. These spare them a scan of the installed packages, and
    # collections that find no garbage.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack some characters.
        sys.stdout.reconfigure(errors="replace")
    logger = logging.getLogger("tspmp")
    logger.handlers, logger.propagate = [_Notices()], False
    try:
        app()
    except Exception as error:
        sys.exit(_report(error))
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()
