import os

import pytest
from helpers import example, set_width

from replication import Model, read_table
from replication.cli import main

NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture
def command(tmp_path):
    data = example("gamma").assign(g=["a", NAME] * 20)
    data.loc[5, "y"] = None
    data.to_csv(tmp_path / "mine.csv", index=False)
    model = ["--formula", "y ~ g * x", "--family", "gamma", "--bootstrap", "99"]
    return ["analyse", str(tmp_path / "mine.csv"), *model, "--report", str(tmp_path / "report.html")]


def test_the_report_in_a_browser(command, browser, tmp_path):
    assert main([*command, "--null", "x = 2 * g[T.a]", "--pairwise", "g", "--confint", "x"]) == 0
    with pytest.warns(UserWarning, match="Dropped"):
        fit = Model("y ~ g * x", read_table(tmp_path / "mine.csv"), "gamma").fit()
    for width in (1280, 400):
        set_width(browser, width)
        browser.get((tmp_path / "report.html").as_uri())
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    text = browser.execute_script("return document.body.innerText")
    wanted = ["39 rows used", "row 7", "Dropped 1 of 40", NAME, f"{fit.se['x']:.4g}", "x = 2 * g[T.a]"]
    wanted += [
        "There is evidence of an effect of x",
        "no clear evidence of an effect of g",
        "corrected LR p-value",
        "seed was 1",
    ]
    assert [words for words in wanted if words not in text] == []
    assert "eriwinkle" not in text and str(tmp_path) not in text
    images = browser.execute_script(
        "return [...document.images].map(i => [i.src.slice(0, 5), i.naturalWidth > 0, !!i.alt])"
    )
    assert images == [["data:", True, True]] * 2
    assert browser.execute_script("return document.querySelectorAll('script, link, pre, code, [href]').length") == 0


def test_a_failure_leaves_the_old_report_and_the_data_whole(command, tmp_path, monkeypatch, capsys):
    (tmp_path / "report.html").write_text("old")
    assert main([*command, "--null", "w = 0"]) == 1
    assert main([*command, "--report", command[1]]) == 1
    assert "would overwrite the data" in capsys.readouterr().err

    def full_disk(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert main(command) == 1
    assert {path.name: path.read_text()[:3] for path in tmp_path.iterdir()} == {"report.html": "old", "mine.csv": "x,z"}
