"""Write answers.jsonl: what the package on PYTHONPATH prints for each command. Run it only with that of 86aeaf4.

simulated.csv holds made-up data, with a response for each kind of model.
"""

import json
import shlex
import subprocess
import sys
from pathlib import Path

COMMANDS = {
    "gamma": '"time ~ log(x)" --family gamma --confint "log(x)" --confint phi --bootstrap 0',
    "interaction": '"height ~ group * sex" --family normal --bootstrap 0',
    "pairwise": '"height ~ group + x" --family normal --pairwise group --level 0.1 --bootstrap 0',
    "degrees": '"bearing ~ x" --family von_mises --angles degrees --origin 350 --confint x --bootstrap 0',
    "directions": '"bearing ~ group" --family von_mises --angles degrees --bootstrap 19',
    "offset": '"events ~ x + offset(log(w))" --family poisson --bootstrap 19',
    "overdispersed": '"absences ~ group" --family poisson --pairwise group --bootstrap 0',
    "trials": '"cured ~ x" --family binomial --trials trials --link probit --bootstrap 0',
    "quasipoisson": '"absences ~ x" --family quasipoisson --confint x',
    "quasibinomial": '"cured ~ x + sex" --family quasibinomial --trials trials --null "x = 0.5"',
    "weights": '"time ~ x" --family inverse_gaussian --link log --weights w --bootstrap 0',
    "nonlinear": '"rate ~ top * x / (half + x)" --family normal --start "top=7, half=1" --confint half --bootstrap 0',
    "unequal spreads": '"uneven ~ group" --family normal --bootstrap 0',
    "varying precision": '"uneven ~ x" --family normal --precision "~ group" --bootstrap 0',
    "null and phi0": '"time ~ x + w" --family gamma --null "x - w = 0.3" --phi0 12 --bootstrap 39 --seed 7',
    "joint null": '"height ~ group + x" --family normal --null "group[T.b] = 1" --null "x = 0" --bootstrap 19',
}

if __name__ == "__main__":
    folder = Path(__file__).parent
    with (folder / "answers.jsonl").open("w", encoding="utf-8") as file:
        for name, command in COMMANDS.items():
            options = ["--formula", *shlex.split(command), "--json"]
            program = [sys.executable, "-m", "replication", "analyse", "simulated.csv", *options]
            answer = json.loads(subprocess.check_output(program, cwd=folder))
            print(json.dumps({"name": name, "options": options, "answer": answer}), file=file)
