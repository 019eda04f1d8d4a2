import sys

import pytest

from support.studies import study_of
from tspmp_core import TspmpError
from tspmp_core.stats.frame import to_dataframe


def test_the_dataframe_has_a_row_per_run_and_a_column_per_swept_setting(study):
    frame = to_dataframe(study)
    assert len(frame) == 16
    swept = frame[(frame.instance == "p2") & (frame.learning_rate == 0.2)]
    assert swept[["seed", "objective"]].to_numpy().tolist() == [[0, 5], [1, 6]]
    clash = to_dataframe(study_of({"a": [1]}, sweeps={"a": {"overwork": "normalise"}}))
    assert (clash.sweep_overwork[0], clash.overwork[0]) == ("normalise", 0)


def test_without_pandas_the_remedy_is_named(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(TspmpError, match="pip install pandas"):
        to_dataframe(study)
