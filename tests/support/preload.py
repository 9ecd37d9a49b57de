"""What the process that `warm.py` forks from has loaded."""

import matplotlib

import wsn_localize
from rcc_core.solvers.precompile import BOX_KERNELS, OTHER_KERNELS
from wsn_localize.estimation.kernels import KERNELS

matplotlib.use("agg")
for name in wsn_localize.__all__:
    getattr(wsn_localize, name)
for kernel in (*BOX_KERNELS, *OTHER_KERNELS, *KERNELS):
    if kernel.is_cached:
        kernel.load()
