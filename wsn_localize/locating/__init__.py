"""From a scenario to the region of each fix, and what follows from a region besides its box.

`site.py` lays the scenario out in one plane, and `regions.py` turns readings into constraints.
`best.py`, `outlines.py`, `diagnosis.py` and `advice.py` work on the regions once the boxes are
known.
"""
