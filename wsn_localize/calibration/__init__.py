"""Fitting error bounds to a survey: fixes whose true positions are known.

Start at `conformal.py`.
"""
