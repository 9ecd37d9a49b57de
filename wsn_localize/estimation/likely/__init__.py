"""The likely region: the points that the surveyed errors make plausible, which is no guarantee.

Start at `regions.py`.
"""
