"""Times Riccati ADI on SciPy's SuperLU. Usage: radi_scipy.py PROBLEMS.json RUNS. Prints one line of JSON a problem.

The iteration, the shift rule and the reuse of factorizations are those of src/riccati/sparse/adi. Neither the closed loop nor
the residual is checked afterwards. Each problem is timed under several settings of SuperLU, and the best one counts.
"""

import json
import sys
import time

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import splu

BATCH, REUSE_DAMPING, REAL_DAMPING, KEPT, MAX_SHIFTS = 4, 0.3, 0.6, 8, 500
SYMMETRIC = {"diag_pivot_thresh": 0.1, "options": {"SymmetricMode": True}}
SETTINGS = [
    ("COLAMD", {}),
    ("MMD_AT_PLUS_A", SYMMETRIC),
    ("MMD_AT_PLUS_A", {**SYMMETRIC, "panel_size": 4, "relax": 4}),
    ("MMD_AT_PLUS_A", {**SYMMETRIC, "panel_size": 1, "relax": 1}),
]


def damping(mode, shift):
    factor = abs(mode - shift) / abs(mode + np.conj(shift))
    return factor * abs(mode - np.conj(shift)) / abs(mode + shift) if shift.imag else factor


def cheap_shift(mode, kept):
    nearest = min(kept, key=lambda shift: damping(mode, shift), default=None)
    if nearest is not None and damping(mode, nearest) <= REUSE_DAMPING:
        return nearest
    real = complex(abs(mode))
    if damping(mode, real) > REAL_DAMPING:
        return mode
    return next((shift for shift in kept if not shift.imag and damping(real, shift) <= REUSE_DAMPING), real)


def next_shifts(At, Et, B, K, R, V, kept):
    """The residual Hamiltonian rule on the columns V. Updates `kept`, the shifts whose factors are in hand."""
    gram = V.T @ V
    scales = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-300))
    values, vectors = la.eigh(gram * np.outer(scales, scales), check_finite=False)
    keep = values > 1e-12 * values[-1]
    T = scales[:, None] * vectors[:, keep] / np.sqrt(values[keep])
    mass = (T.T @ (V.T @ (Et @ V)) @ T).T
    b, k, r = (T.T @ (V.T @ M) for M in (B, K, R))
    F = np.linalg.solve(mass, (T.T @ (V.T @ (At @ V)) @ T).T - b @ k.T)
    b = np.linalg.solve(mass, b)
    control, cost = b @ b.T, r @ r.T
    scale = max(la.norm(F), np.sqrt(la.norm(control) * la.norm(cost))) / la.norm(cost)
    poles, vectors = np.linalg.eig(np.block([[F, control / scale], [scale * cost, -F.T]]))
    stable = (poles.real < 0) & (poles.imag <= 0)
    upper, lower = np.split(vectors[:, stable], 2)
    weights = (abs(lower) ** 2).sum(0) / np.maximum(abs((lower.conj() * upper).sum(0)), 2.0**-52)
    modes = -poles[stable].astype(complex)
    shifts = []
    for _ in range(min(BATCH, len(modes))):
        shift = cheap_shift(modes[weights.argmax()], kept)
        weights = weights * damping(modes, shift) ** 2
        kept[:] = ([other for other in kept if other != shift] + [shift])[-KEPT:]
        shifts.append(shift)
    return shifts


def radi(A, E, B, C, tolerance, ordering, settings):
    """Z and the number of shifts. The fill-reducing order is found once, and the whole problem permuted by it."""
    n, m, p = *B.shape, len(C)
    order = np.argsort(splu((A - abs(A).max() / abs(E).max() * E).T.tocsc(), permc_spec=ordering, **settings).perm_c)
    At, Et = (M.T.tocsr()[order][:, order].tocsc() for M in (A, E))
    B, R, K = B[order], C.T[order], np.zeros((n, m))
    target = tolerance * la.norm(R.T @ R)
    is_symmetric = all(abs(M - M.T).max() <= 1e-15 * abs(M).max() for M in (A, E))
    window = max(12, p, 0 if is_symmetric else min(6 * p, 24))
    blocks, queue, kept, factors = [], [], [], {}
    while la.norm(R.T @ R) > target:
        if len(blocks) == MAX_SHIFTS:
            raise RuntimeError("the iteration did not converge")
        if not queue:
            V = np.hstack(blocks[-(window // p + 1) :])[:, -window:] if blocks else R
            queue = next_shifts(At, Et, B, K, R, V, kept)
        shift = queue.pop(0)
        if shift not in factors:
            factors[shift] = splu(At - (shift if shift.imag else shift.real) * Et, permc_spec="NATURAL", **settings)
        solved = factors[shift].solve(np.asfortranarray(np.hstack([R, K])))
        L, N = solved[:, :p], solved[:, p:]
        W = L + N @ np.linalg.solve(np.eye(m) - B.T @ N, B.T @ L)
        if shift.imag:
            W, U = np.hstack([W.real, W.imag]), np.eye(p, 2 * p)
            D = np.kron([[shift.real, shift.imag], [-shift.imag, shift.real]], np.eye(p))
            b = B.T @ W
            Y = la.solve_continuous_lyapunov(D.T, b.T @ b + U.T @ U)
        else:
            U, b = np.eye(p), B.T @ W
            Y = (b.T @ b + U) / (2 * shift.real)
        root = np.linalg.inv(np.linalg.cholesky(Y)).T
        blocks.append(W @ root)
        image = Et @ blocks[-1]
        R = R + image @ (U @ root).T
        K = K + image @ (b @ root).T
    return np.hstack(blocks)[np.argsort(order)], len(blocks)


def read_sparse(matrix):
    arrays = (matrix["values"], matrix["rowIndex"], matrix["columnStart"])
    return sp.csc_matrix(arrays, shape=(matrix["rows"], matrix["columns"]), dtype=float).tocsr()


with open(sys.argv[1], encoding="utf-8") as file:
    problems = json.load(file)
for problem in problems:
    A = read_sparse(problem["A"])
    E = read_sparse(problem["E"]) if "E" in problem else sp.identity(A.shape[0], format="csr")
    B, C = (np.array(problem[name], dtype=float) for name in "BC")
    seconds = float("inf")
    for ordering, settings in SETTINGS * int(sys.argv[2]):
        start = time.perf_counter()
        Z, shifts = radi(A, E, B, C, problem["tolerance"], ordering, settings)
        seconds = min(seconds, time.perf_counter() - start)
    print(json.dumps({"seconds": seconds, "shifts": shifts, "trace": float((Z**2).sum())}))
