"""What the process that `warm.py` forks from has loaded."""

import matplotlib

import wsn_localize
from rcc_core.solvers.precompile import BOX_KERNELS, OTHER_KERNELS
from wsn_localize.estimation.kernel.fitting import fit_fixes
from wsn_localize.estimation.kernel.search import search_fixes

matplotlib.use("agg")
for name in wsn_localize.__all__:
    getattr(wsn_localize, name)
for kernel in (*BOX_KERNELS, *OTHER_KERNELS, fit_fixes, search_fixes):
    if kernel.is_cached:
        kernel.load()
