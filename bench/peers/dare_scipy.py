"""Times SciPy's DARE solver. Usage: dare_scipy.py PROBLEMS.json SECONDS. Prints one line of JSON a problem."""

import json
import sys
import time

import numpy as np
from scipy.linalg import solve_discrete_are


def best_time(work, budget: float) -> float:
    """The shortest mean time of batches of at least 2 ms, in seconds."""
    best, count, batches, end = float("inf"), 1, 0, time.perf_counter() + budget
    while batches < 2 or time.perf_counter() < end:
        start = time.perf_counter()
        for _ in range(count):
            work()
        elapsed = time.perf_counter() - start
        best, batches = min(best, elapsed / count), batches + 1
        if elapsed < 0.002:
            count *= 2
    return best


with open(sys.argv[1], encoding="utf-8") as file:
    problems = json.load(file)
for problem in problems:
    matrices = [np.array(problem[name], dtype=float, order="F") for name in "ABQR"]
    results = {}

    def solve(balanced: bool) -> None:
        results[balanced] = solve_discrete_are(*matrices, balanced=balanced)

    seconds = min(best_time(lambda: solve(balanced), float(sys.argv[2]) / 2) for balanced in (True, False))
    print(json.dumps({"seconds": [seconds], "trace": np.trace(results[True])}))
