"""Sensors that locate each other, each from its neighbours' polygons. Start at `outcome.py`.

A polygon is held as its *supports*: how far it reaches in each of some fixed directions.
`docs/cooperation.md` has the method.
"""
