"""A tuning in the terminal: what it will do, and what it found."""

from collections.abc import Iterator
from typing import Any

from tspmp_cli.console import show
from tspmp_cli.tables import layout
from tspmp_cli.tables.table import Column, Table, number_spec
from tspmp_core.errors import listing
from tspmp_core.formats.text.inline_toml import inline_toml
from tspmp_core.text import and_list, count
from tspmp_core.tuning.definition import Tuning
from tspmp_core.tuning.result import FinalTest, TuningResult

_MOST_INSTANCES = 12
_VERDICTS = {
    "better": "The tuned settings are better than the defaults",
    "worse": "Keep the defaults: the tuned settings are worse",
    "tie": "Keep the defaults: the tuned settings were not shown to be better",
}


def describe_tuning(tuning: Tuning) -> str:
    """What is about to happen."""
    tested = [one.name for one in tuning.test_instances]
    if tuning.held_out:
        test = f"As there are no test_instances, it holds out {and_list(tested)} for a test"
    else:
        test = (
            f"A test on {count(len(tested), 'other instance') if tested else 'new seeds'} follows"
        )
    return (
        f"Tuning {and_list(list(tuning.space))} of {tuning.defaults.algorithm} on "
        f"{count(len(tuning.instances), 'instance')}, in at most {count(tuning.runs, 'run')}. "
        f"{test}, in {count(tuning.test_runs, 'run')}."
    )


def tuning_summary(tuning: Tuning) -> dict[str, Any]:
    """The `summary` of a tuning file in `tspmp check --format json`."""
    return {
        "name": tuning.name,
        "algorithm": tuning.defaults.algorithm,
        "space": list(tuning.space),
        "instances": [one.name for one in tuning.instances],
        "test_instances": [one.name for one in tuning.test_instances],
        "runs": tuning.runs,
        "test_runs": tuning.test_runs,
    }


def tuning_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """A `tuning_summary` for people."""
    yield "Tuning", f"{summary['name']}, of {summary['algorithm']}"
    yield "Space", listing(summary["space"])
    yield "Runs", f"at most {summary['runs']:,}, and {summary['test_runs']:,} for the final test"
    yield "Instances", listing(summary["instances"])
    yield "Test instances", listing(summary["test_instances"]) or "none: only the seeds are new"


def show_tuning(result: TuningResult) -> None:
    """Print the verdict, its evidence and the configuration to paste."""
    test = result.test
    unchanged = result.best == result.defaults
    _paragraph("Keep the defaults: they have won the race." if unchanged else describe_test(test))
    rows = [(key, _text(result.best[key]), _text(result.defaults[key])) for key in result.best]
    sides = [Column(title, right=True) for title in ("tuned", "defaults")]
    show(Table([Column("setting"), *sides], rows).text() + "\n")
    show(_instances(test).text() + "\n")
    for caveat in result.caveats:
        _paragraph(caveat)
    tried = f"{count(len(result.candidates), 'candidate')} in {count(result.runs, 'run')}"
    show(f"# The best of {tried}. For a campaign file:")
    show(result.configuration)


def describe_test(test: FinalTest) -> str:
    """The verdict of a final test, and its evidence."""
    kind = "unseen instance" if test.unseen_instances else "instance"
    where = f"{count(len(test.instances), kind)} × {count(test.seeds, 'new seed')}"
    p = "p < 0.001" if test.p < 0.001 else f"p = {test.p:.2g}"
    score = f"won {test.wins:,} and lost {test.losses:,} of {count(test.pairs, 'pair')} of runs"
    sentences = [f"{_VERDICTS[test.verdict]} ({p}).", f"On {where}, they {score}."]
    if min(test.feasible, test.defaults_feasible) < test.pairs:
        hits = f"{test.feasible:,}, and the defaults in {test.defaults_feasible:,}"
        sentences.append(f"They were feasible in {hits}.")
    if test.change is not None:
        counted = sum(one.change is not None for one in test.instances)
        over = f"over {count(counted, 'instance')}"
        sentences.append(
            f"The {test.measure} changes by {_percent(test.change)}, as a mean {over}."
        )
    return " ".join(sentences)


def _instances(test: FinalTest) -> Table:
    shown = test.instances[:_MOST_INSTANCES]
    spec = number_spec(value for one in shown for value in (one.mean, one.defaults_mean))
    columns = [
        Column("test instance"),
        *(Column(f"feasible\n{side}", right=True) for side in ("tuned", "defaults")),
        *(Column(f"{test.measure}\n{side}", spec, right=True) for side in ("tuned", "defaults")),
        Column("change", right=True),
    ]
    rows = [
        (
            one.instance,
            *(f"{hits:,}/{test.seeds:,}" for hits in (one.feasible, one.defaults_feasible)),
            one.mean,
            one.defaults_mean,
            None if one.change is None else _percent(one.change),
        )
        for one in shown
    ]
    notes = []
    if test.measure == "hypervolume":
        notes.append("A larger hypervolume is better. That of an infeasible run is 0.")
    elif test.measure != "objective":
        notes.append(f"{'More' if test.higher_is_better else 'Less'} {test.measure} is better.")
    elif min(test.feasible, test.defaults_feasible) < test.pairs:
        notes.append("Objectives are means over the seeds where both runs are feasible.")
    if more := len(test.instances) - len(shown):
        notes.append(f"--format json has the {count(more, 'other instance')}.")
    return Table(columns, rows, notes)


def _percent(share: float) -> str:
    text = f"{share:+.1%}" if abs(share) >= 0.01 else f"{100 * share:+.2g}%" if share else "0%"
    return text.replace("-", "−", 1) if share < 0 else text


def _text(value: Any) -> str | None:
    return None if value is None else inline_toml(value)


def _paragraph(text: str) -> None:
    show("\n".join([*layout.wrap(text, layout.terminal_width()), ""]))
