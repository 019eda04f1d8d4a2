import re
import shutil

from support.command import ROOT
from support.studies import MemoryArchive
from tspmp_cli.views.comparison import show_comparison
from tspmp_cli.views.results import show_results
from tspmp_core import compare, read_campaign, summarise


def test_the_tutorial_shows_what_its_campaign_gives(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    shutil.copy(ROOT / "examples" / "project.toml", tmp_path)
    (tmp_path / "pairing.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.S)[1])
    study = MemoryArchive(read_campaign(tmp_path / "pairing.toml")).study
    show_results(summarise(study))
    show_comparison(compare(study))
    shown = re.findall(r"```console\n\$ .*?\n(.*?)```", text, re.S)
    assert "".join(shown) == capsys.readouterr().out
