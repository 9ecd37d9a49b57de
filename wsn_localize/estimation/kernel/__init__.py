"""The compiled parts of estimation: `fitting.py` for the best guess, and `search.py` for the likely
region. Both rest on `quantities.py`.

A *cell* is a box in space, given by its centre and its half-widths. In the plane, heights are 0.
"""
