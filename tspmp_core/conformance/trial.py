"""Single runs of an algorithm under test. Whatever goes wrong in one becomes a diagnostic."""

import inspect
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from types import FrameType
from typing import Any

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.conformance.cases import Case
from tspmp_core.conformance.findings import Progress
from tspmp_core.errors import Diagnostic
from tspmp_core.model.result import RunResult
from tspmp_core.planning.solving import Runner, array_contents, changed_array, warm_up
from tspmp_core.solvers.base import Stop
from tspmp_core.text import count
from tspmp_core.usercode.tracebacks import describe_error

Step = Callable[[str], AbstractContextManager[None]]
"""Announces what the algorithm is about to do, and limits the time for it."""


class Broken(Exception):
    """A promise is broken."""

    def __init__(self, cause: str, remedy: str = "", place: str = "", when: str = "") -> None:
        self.kind = place or cause  # Faults of one kind are reported once.
        self.fault = Diagnostic(cause + (when and f" ({when})"), remedy, place=place)


class Trial:
    """An algorithm with its settings, ready to be run on any case."""

    def __init__(self, progress: Progress, settings: dict[str, Any], step: Step) -> None:
        self.progress, self.check, self._step = progress, progress.check, step
        self._settings = {**settings, "algorithm": self.check.algorithm}
        with step("the import of its code"):
            configuration = Configuration.of("check", self._settings)
            solver = configuration.solver()
            with suppress(TypeError):
                progress.file = inspect.getfile(inspect.unwrap(solver.load()))
        self.check.revision, self.check.code_digest = solver.revision, solver.digest
        self.check.settings = {
            k: v for k, v in configuration.settings.items() if k != "evaluations"
        }

    def configuration(self, case: Case, evaluations: int) -> Configuration:
        return Configuration.of("check", self._settings | case.model | {"evaluations": evaluations})

    def runner(self, case: Case, evaluations: int | None = None) -> Runner:
        configuration = self.configuration(case, evaluations or self.check.evaluations)
        runner = Runner(case.instance, configuration)
        warm_up(configuration.algorithm, configuration.model.overwork)  # Outside any time limit.
        runner.problem.warm_up()
        return runner

    def run(
        self,
        case: Case,
        seed: int = 0,
        evaluations: int | None = None,
        stop_after: float | None = None,
        runner: Runner | None = None,
    ) -> RunResult:
        """One run, on a new runner unless one is given. Raises `Broken` if it fails."""
        runner, stop = runner or self.runner(case, evaluations), Stop()
        when = f"on {case}" + (f", seed {seed}" if seed else "")
        timer = threading.Timer(stop_after or 0, stop.request)
        if stop_after == 0:
            when += ", asked to stop before it began"
            stop.request()
        elif stop_after:
            when += f", asked to stop after {stop_after} s"
            timer.start()
        else:
            when += f", with a budget of {count(evaluations or self.check.evaluations, 'plan')}"
        problem, before = runner.problem, array_contents(runner.problem)
        self.check.runs += 1
        try:
            with self._step(f"the search {when}"):
                return runner.result(seed, runner.run(seed, stop))
        except (Exception, SystemExit) as error:
            reason, place, _ = describe_error(error)
            remedy = "Score a plan before you look at `stop`." * (stop_after == 0 and not place)
            raise Broken(reason, remedy, place.rpartition(", ")[2], when) from None
        finally:
            timer.cancel()
            if changed := changed_array(problem, before):
                raise Broken(
                    f"it changes problem.arrays.{changed}, from which every score is worked out",
                    "Work on a copy.",
                    self._line_of_change(case, seed),
                )

    def _line_of_change(self, case: Case, seed: int) -> str:
        """Run again line by line, until the problem's arrays differ."""
        runner, line = self.runner(case), 0
        problem, before = runner.problem, array_contents(runner.problem)

        class Found(BaseException):
            pass

        def trace(frame: FrameType, event: str, _: object) -> Any:
            nonlocal line
            if frame.f_code.co_filename != self.progress.file:
                return None
            if changed_array(problem, before):
                raise Found
            line = frame.f_lineno
            return trace

        earlier = sys.gettrace()
        with self._step(f"the search on {case}"), suppress(Exception):
            sys.settrace(trace)
            try:
                runner.run(seed)
            except Found:
                return f"line {line}"
            finally:
                sys.settrace(earlier)
        return ""
