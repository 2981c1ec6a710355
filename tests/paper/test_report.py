import warnings

import pandas as pd

from replication.paper.report import Report


def test_a_users_name_is_kept_as_text_in_a_saved_table(tmp_path, monkeypatch):
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)
    table = pd.DataFrame({"estimate": -1.0}, index=["=1+1", "@x", "-2+3", "score"])
    Report(str(tmp_path)).table(table, "mine", 1, shown=False, users_rows=True)
    lines = (tmp_path / "results" / "mine.csv").read_text().splitlines()
    assert lines[1:] == ["'=1+1,-1.0", "'@x,-1.0", "'-2+3,-1.0", "score,-1.0"]
