"""Times doubling on NumPy. Usage: dare_numpy.py PROBLEMS.json SECONDS. Prints one line of JSON a problem."""

import json
import sys

import numpy as np
from timing import best_time


def doubling(A, B, Q, R):
    G, H, size = B @ np.linalg.solve(R, B.T), Q, len(A)
    for _ in range(60):
        solved = np.linalg.solve(np.eye(size) + G @ H, np.hstack([A, G]))
        first, second = solved[:, :size], solved[:, size:]
        A, G, H = A @ first, G + A @ second @ A.T, H + A.T @ H @ first
        if not np.vdot(A, A) > 1e-14:
            break
    return (H + H.T) / 2


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        for problem in json.load(file):
            matrices = [np.array(problem[name], dtype=float) for name in "ABQR"]
            seconds = best_time(lambda: doubling(*matrices), float(sys.argv[2]))
            print(json.dumps({"seconds": [seconds], "trace": np.trace(doubling(*matrices))}))
