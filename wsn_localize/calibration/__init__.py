"""Fitting error bounds to a survey of fixes at known positions. Start at `conformal.py`."""
