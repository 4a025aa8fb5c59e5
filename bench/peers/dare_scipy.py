"""Times SciPy's DARE solver. Usage: dare_scipy.py PROBLEMS.json SECONDS. Prints one line of JSON a problem."""

import json
import sys

import numpy as np
from scipy.linalg import solve_discrete_are
from timing import best_time

with open(sys.argv[1], encoding="utf-8") as file:
    problems = json.load(file)
for problem in problems:
    matrices = [np.array(problem[name], dtype=float, order="F") for name in "ABQR"]
    results = {}

    def solve(balanced: bool) -> None:
        results[balanced] = solve_discrete_are(*matrices, balanced=balanced)

    seconds = min(best_time(lambda: solve(balanced), float(sys.argv[2]) / 2) for balanced in (True, False))
    print(json.dumps({"seconds": [seconds], "trace": np.trace(results[True])}))
