"""Formulas in the plane and in space, which both the constraints and the compiled kernels use."""
