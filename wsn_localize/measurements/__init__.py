"""The kinds of measurement, one a file: ranges, bearings, time differences and the rest.

`readings.py` says what a kind must offer, and `kinds.py` lists them.
"""
