"""The kinds of measurement, one a file. `readings.py` has their protocol; `kinds.py` lists them."""
