"""The compiled branch and bound for the likely region. Start at `search.py`.

A *cell* is a box in space, given by its centre and its half-widths. In the plane, heights are 0.
"""
