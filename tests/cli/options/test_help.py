import re

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from tspmp_cli.main import app


def help_of(*command):
    result = CliRunner().invoke(app, [*command, "--help"])
    assert result.exit_code == 0
    return re.sub(r"\x1b\[[0-9;]*m", "", result.output)


@pytest.mark.parametrize("command", ["", *get_command(app).commands])
def test_help_names_no_python_type(command):
    text = help_of(*command.split())
    assert re.search(r"--help +-h +Show this", text)
    assert not re.findall(r"<[A-Za-z]\S*", text)


def test_help_keeps_placeholders_and_choices():
    text = help_of("solve")
    assert re.search(r"--output +-o +FILE +Save", text)
    assert re.search(r"--format +table, json +How", text)
    assert re.search(r"INSTANCE +A project", text)
    assert "instance, campaign" in help_of("schema")


def test_help_starts_with_what_a_newcomer_needs():
    first_panel = CliRunner().invoke(app, ["--help"]).stdout.split("Start here")[1].split("╰")[0]
    assert re.findall(r"^│ (\w+)", first_panel, re.M)[:3] == ["init", "check", "solve"]
