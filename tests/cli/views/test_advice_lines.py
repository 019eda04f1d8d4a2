from support.projects import parallel_tasks
from tspmp_cli.views.advice import advice_lines
from tspmp_core import ModelSettings


def test_settings_are_spelt_as_flags_and_functions_as_commands():
    assert advice_lines(parallel_tasks(2), ModelSettings(deadline=9, budget=1e6)) == [
        "Try --overwork wait: tasks then wait until their people are free.",
        "It is not proven that no plan exists. More --evaluations or another --seed may find it.",
        "With --levels 21 or --overwork normalise, people can be shared among more tasks at once.",
        "Try a later --deadline or a higher --budget. "
        "`tspmp front` lists the durations and costs in reach.",
    ]
    assert advice_lines(parallel_tasks(12), ModelSettings())[-1] == (
        "Or use --levels 13 or more, --overwork normalise, or more people with these skills."
    )
