"""docs/article.md is notebook 00 without its code."""

import ast
import re

from helpers import ROOT

from replication.suite.article import article
from replication.which_test.advice import ADVICE


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_article_is_in_step_with_its_notebook():
    figures = {path.read_bytes(): path.name for path in ROOT.glob("figures/*.png")}
    assert page("docs/article.md") == article((ROOT / "notebooks" / "00_summary.ipynb").read_bytes(), figures).decode()


def test_it_has_the_figures_and_no_code_and_its_links_lead_somewhere():
    text = page("docs/article.md")
    assert text.count("](../figures/") == page("notebooks/00_summary.py").count("report.figure(") > 0
    assert "import " not in text and "```" not in text
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (ROOT / "docs" / link).exists()] == []
    assert re.search(r"\]\((.*?)\)", page("README.md"))[1] == "docs/article.md"


def test_no_heading_or_caption_hides_in_the_code():
    strings = [
        node.value for node in ast.walk(ast.parse(page("notebooks/00_summary.py"))) if isinstance(node, ast.Constant)
    ]
    assert [text for text in strings if re.search(r"(?m)^(#+ |\*Figure)", str(text))] == []


def test_the_advice_is_given_in_the_words_that_were_tried_and_nowhere_else():
    def has_it(path):
        return ADVICE in " ".join(re.sub(r"(?m)^[#> ]+", "", path.read_text(encoding="utf-8")).split())

    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.py")]
    assert {path.stem for path in pages if has_it(path)} == {"README", "article", "00_summary", "08_other_families"}
