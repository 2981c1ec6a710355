"""GitHub parses a page as Markdown first, and then hands to MathJax whatever text is left between dollars."""

import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from replication.suite.github_math import for_github
from replication.suite.home import HOME

PAGES = [HOME / "README.md", *sorted(HOME.glob("docs/*.md"))]
FORMULA = re.compile(r"\$\$[^$]+\$\$|\$[^$]+\$")
GITHUB = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def plain_text(markdown: str) -> list[str]:
    """The stretches of text that no markup interrupts. GitHub typesets nothing in a link."""
    stretches = []
    for block in GITHUB.parse(markdown):
        text, in_link = "", False
        for token in block.children or []:
            in_link = {"link_open": True, "link_close": False}.get(token.type, in_link)
            text += "\0" if in_link else {"text": token.content, "softbreak": " "}.get(token.type, "\0")
        stretches += text.split("\0")
    return stretches


def spoiled(markdown: str) -> list[str]:
    """The formulas that do not reach MathJax as they were written. This knows nothing of `for_github`."""
    arrived = [
        found[0]
        for text in plain_text(markdown)
        for found in FORMULA.finditer(text)
        if not re.search(r"[\w-]$", text[: found.start()]) and not re.search(r"\\operatorname|<\S", found[0])
    ]
    lost = []
    for written in FORMULA.findall(re.sub(r"(?s)(`+).+?\1|\\\$", "", markdown)):
        if (formula := re.sub(r" *\n *", " ", written)) in arrived:
            arrived.remove(formula)
        else:
            lost.append(written)
    return lost


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_formulas_of_a_page_survive(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    assert for_github(text) == text, "Write the formulas as `for_github` does."
    assert not spoiled(text), "GitHub would not show these formulas as they are written."


@pytest.mark.parametrize(
    ("written", "mended"),
    [
        (r"$1/\{2y\}$", r"$1/\lbrace2y\rbrace$"),
        (r"$\left\{x\right\}$", r"$\left\lbrace x\right\rbrace$"),
        (r"$a\,b\;c\:d\!e$", r"$a\thinspace b\mkern5mu c\mkern4mu d\negthinspace e$"),
        (r"$\|x\|$", r"$\Vert x\Vert$"),
        (r"$\operatorname{tr}(K)$", r"$\mathrm{tr}(K)$"),
        ("$$\na \\\\[3pt]\nb \\\\ c\n$$", "$$\na \\cr\nb \\cr c\n$$"),
        ("| a |\n|---|\n| $|x|$ |", "| a |\n|---|\n| $\\vert x\\vert$ |"),
        (r"$a^*$ and $b^*$", r"$a^\ast$ and $b^\ast$"),
        (r"$\hat{x}_i$ and $y_{j}$", r"$\hat{x}_ i$ and $y_{j}$"),
        (r"$a <b> c$", r"$a \lt b\gt c$"),
        (r"$[a + b](c)$", r"$[a + b] (c)$"),
    ],
)
def test_a_planted_fault_is_caught_and_mended(written: str, mended: str) -> None:
    assert spoiled(written), "The check should catch this."
    assert for_github(written) == mended == for_github(mended), "It should be rewritten, and only once."
    assert not spoiled(mended), "The rewritten form should survive."


@pytest.mark.parametrize("written", [r"$5\%$", "[$x$](page.md)", "the non-$F$ tests", "$$\na\n- b\n$$"])
def test_a_fault_that_only_its_author_can_mend_is_caught(written: str) -> None:
    assert spoiled(written), "The check should catch this."


@pytest.mark.parametrize(
    "text",
    [r"`$\{x\}$`", "```sh\necho $a | cat \\\n\n  > $b\n```", r"\$5 * 2 < \$11", r"*so* $|x_1|$ \{ $\beta_{20}\ a$"],
)
def test_code_prose_and_sound_formulas_are_left_alone(text: str) -> None:
    assert for_github(text) == text and not spoiled(text), "Nothing here is at fault."
