"""The one place that knows numba: numeric kernels, which are compiled once that pays."""
