"""Formulas in forms that survive GitHub, which reads a page as Markdown before it looks for mathematics."""

import re

_CODE_OR_FORMULA = re.compile(
    r"(?P<ticks>`+).+?(?<!`)(?P=ticks)(?!`)"  # code, fenced or in a line
    r"|\\."  # an escaped dollar or backtick
    r"|(?P<dollars>\$\$?)(?P<formula>(?:\\.|(?!\n\n)[^$`\\])+)(?P=dollars)",
    re.DOTALL,
)
_TOKEN = re.compile(r"\\\\(?:\[[^]]*\])?|\\operatorname\*?|\\[A-Za-z]+|\\?.", re.DOTALL)

# Markdown drops a backslash before punctuation, and reads * as emphasis and < as a tag. GitHub refuses \operatorname.
_SAFE = {
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    r"\|": r"\Vert",
    r"\,": r"\thinspace",
    r"\!": r"\negthinspace",
    r"\:": r"\mkern4mu",
    r"\>": r"\mkern4mu",
    r"\;": r"\mkern5mu",
    "\\\\": r"\cr",
    "*": r"\ast",
    "<": r"\lt",
    ">": r"\gt",
    r"\operatorname": r"\mathrm",
    r"\operatorname*": r"\mathrm",
}


def for_github(markdown: str) -> str:
    r"""The text with its formulas rewritten, for GitHub and for MathJax alike. Code and prose stay as they are.

    `\%`, `\#`, `\&` and `\_` have no such form, so keep them outside a formula.
    """

    def rewrite(found: re.Match[str]) -> str:
        if not found["formula"]:
            return found[0]
        in_table = markdown[: found.start()].rpartition("\n")[2].lstrip().startswith("|")
        safe = _SAFE | {"|": r"\vert"} if in_table else _SAFE
        return found["dollars"] + _rewritten(found["formula"], safe) + found["dollars"]

    return _CODE_OR_FORMULA.sub(rewrite, markdown)


def _rewritten(formula: str, safe: dict[str, str]) -> str:
    def replace(token: re.Match[str]) -> str:
        command = safe.get(token[0].partition("[")[0])  # \cr takes no extra space, as \\[3pt] does
        if command is None:
            return token[0]
        return command + " " * formula[token.end() : token.end() + 1].isalpha()

    text = _TOKEN.sub(replace, formula)
    text = re.sub(r"(?<![^\W_]|\\)_(?=\S)", "_ ", text)  # only after a letter or digit can _ not open an emphasis
    return text.replace("](", "] (")  # which would be a link
