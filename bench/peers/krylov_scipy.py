"""Times a rational Krylov DARE solver on SciPy, with poles that are set by hand for each model.
Usage: krylov_scipy.py PROBLEMS.json SECONDS. Reading the matrices is not timed. Prints one line of JSON a problem."""

import json
import sys

import numpy as np
from dare_numpy import doubling
from scipy.io import mmread
from scipy.linalg import qr
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu
from timing import best_time


def solve(E, A, B, C, Q, R, poles, tolerance):
    factors = [splu((pole * E - A).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1) for pole in poles]
    output = C.T @ np.linalg.cholesky(Q)
    cost = np.linalg.norm(output.T @ output)
    n, width = output.shape
    V, EV, AV = (np.empty((n, 60 * width), order="F") for _ in range(3))
    seed, size = output, 0
    while size + len(poles) * width <= V.shape[1]:
        for factor in factors:
            block = factor.solve(seed, trans="T")
            for _ in range(2):
                block -= V[:, :size] @ (V[:, :size].T @ block)
                block = qr(block, mode="economic", check_finite=False)[0]
            seed = E.T @ block
            new = slice(size, size + width)
            V[:, new], EV[:, new], AV[:, new] = block, seed, A.T @ block
            size += width
        # The residual is checked once in each round of the poles.
        W, EW, AW = V[:, :size], EV[:, :size], AV[:, :size]
        inverse = np.linalg.inv(EW.T @ W)
        b, c = W.T @ B, output.T @ W @ inverse
        values, vectors = np.linalg.eigh(doubling(AW.T @ W @ inverse, b, c.T @ c, R))
        kept = values > 1e-20 * values[-1]
        Z = vectors[:, kept] * np.sqrt(values[kept])
        rank, reach = Z.shape[1], Z.T @ b
        T = qr(np.hstack([EW @ Z, AW @ Z, output]), mode="r", check_finite=False)[0][: 2 * rank + width]
        first, second, rest = T[:, :rank], T[:, rank : 2 * rank], T[:, rank:]
        control = second @ reach
        residual = first @ first.T - rest @ rest.T + control @ np.linalg.solve(R + reach.T @ reach, control.T)
        if np.linalg.norm(residual) <= max(tolerance * cost, 1e-15 * np.vdot(T, T)):
            return W @ Z
    raise RuntimeError("the Krylov iteration did not converge")


with open(sys.argv[1], encoding="utf-8") as file:
    for problem in json.load(file):
        E, A, B, C, Q, R = (csc_matrix(mmread(problem[name])) for name in "EABCQR")
        data = (E, A, B.toarray(), C.toarray(), Q.toarray(), R.toarray(), problem["poles"], problem["tolerance"])
        traces = []
        seconds = best_time(lambda: traces.append(np.linalg.norm(solve(*data)) ** 2), float(sys.argv[2]))
        print(json.dumps({"seconds": seconds, "trace": traces[0]}))
