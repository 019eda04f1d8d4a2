"""The process in which an algorithm is checked. It ends itself if a step takes too long."""

import faulthandler
import logging
import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tspmp_core.conformance import promises
from tspmp_core.conformance.models import examine_model
from tspmp_core.conformance.trial import Trial
from tspmp_core.errors import Diagnostic, InputError, TspmpError


def main(folder: Path) -> None:
    """Do the `request` in `folder`, and keep `progress` and any fatal `traceback` there."""
    task, progress, settings, patience = pickle.loads((folder / "request").read_bytes())
    check, traceback = progress.check, (folder / "traceback").open("w")
    faulthandler.enable(traceback)

    def tell(doing: str) -> None:
        progress.doing = doing
        (folder / "progress").write_bytes(pickle.dumps(progress))

    notices = logging.Handler()

    def keep_first(record: logging.LogRecord) -> None:
        check.notes.append(record.getMessage())
        notices.setLevel(logging.CRITICAL)

    notices.emit = keep_first  # type: ignore[method-assign]

    @contextmanager
    def step(doing: str) -> Iterator[None]:
        tell(doing)
        # This timer needs no interpreter lock, so it also ends compiled code.
        faulthandler.dump_traceback_later(patience, exit=True, file=traceback)
        logging.getLogger("tspmp").addHandler(notices)
        try:
            yield
        finally:
            logging.getLogger("tspmp").removeHandler(notices)
            faulthandler.cancel_dump_traceback_later()

    try:
        if check.is_model:
            examine_model(progress, step)
        else:
            getattr(promises, task)(Trial(progress, settings, step))
    except TspmpError as error:
        own = error if isinstance(error, InputError) else InputError(Diagnostic(str(error)))
        for fault in own.within(check.algorithm).diagnostics:
            check.problems.append(
                fault._replace(path=()) if fault.path in [("algorithm",), ("model",)] else fault
            )
    tell("")
    os._exit(0)  # Threads that the algorithm left behind must not keep us.
