"""`replication analyse --json` keeps every key and number that 86aeaf4 gave. It may add keys, and reword its prose."""

import json

import pytest
from helpers import ROOT

from replication.cli import main

FOLDER = ROOT / "tests" / "data" / "analyses"
CASES = [json.loads(line) for line in (FOLDER / "answers.jsonl").read_text(encoding="utf-8").splitlines()]
SENTENCES = {"basis", "correction_note"}
LISTS_OF_SENTENCES = {"findings", "notes", "warnings"}
PLAINLY_MISSPECIFIED = {"overdispersed", "unequal spreads"}  # any rule would give these a second analysis


def differences(then, now, path=()):
    """A line for each part of the released answer that is now missing or different."""
    key = path[-1] if path else None
    if key in SENTENCES:
        same = isinstance(now, str) or now is then is None
    elif key in LISTS_OF_SENTENCES and isinstance(then, list):
        same = isinstance(now, list) and all(isinstance(each, str) for each in now)
    elif isinstance(then, dict) and isinstance(now, dict):
        for name, value in then.items():
            if name in now:
                yield from differences(value, now[name], (*path, name))
            else:
                yield f"{(*path, name)} is missing"
        return
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for position, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, (*path, position))
        return
    elif isinstance(then, float):
        tiny = 1e-300 if any("pvalue" in str(step) for step in path) else 1e-10  # a small p-value keeps its digits
        same = isinstance(now, float) and now == pytest.approx(then, rel=1e-7, abs=tiny)
    else:
        same = type(now) is type(then) and now == then
    if not same:
        yield f"{path} was {then!r}, and is {now!r}"


def which_model(answer):
    return answer and (answer["family"], list(answer["precision_coef"] or ()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_released_keys_and_numbers_are_kept(case, capsys):
    """When a second model is fitted is no part of the promise. Its numbers are, wherever it still is."""
    assert main(["analyse", str(FOLDER / "simulated.csv"), *case["options"]]) == 0
    then, now = dict(case["answer"]), json.loads(capsys.readouterr().out)
    same_second_model = which_model(then["cautious"]) == which_model(now["cautious"])
    if not (same_second_model or case["name"] in PLAINLY_MISSPECIFIED):
        del then["cautious"]
    assert list(differences(then, now)) == []
    assert now["conclusions"]["findings"]
