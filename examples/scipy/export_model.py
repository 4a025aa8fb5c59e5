"""A tracer in a pipe, dosed near the inlet and measured near the outlet, by upwind finite volumes:

    x' = (dispersion * D + flow * T) x + B u,    y = C x.

Run this to write the files that problem.yaml reads.
"""

import numpy as np
from scipy import sparse

n = 80
h = 1 / n
centres = h * (np.arange(n) + 0.5)
D = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(n, n)) / h**2
T = sparse.diags([1.0, -1.0], [-1, 0], shape=(n, n)) / h
dosed = (centres > 0.1) & (centres < 0.2)
measured = (centres > 0.7) & (centres < 0.8)

# A sparse matrix takes a file of its own. Dense arrays can share one, and a vector is read as a column.
sparse.save_npz("dispersion.npz", D.tocsr())
sparse.save_npz("transport.npz", T.tocsr())
np.savez_compressed("ports.npz", B=dosed.astype(float), C=measured / measured.sum())
