"""Times as people and devices write them, turned into seconds from 1970 in UTC.

Every character of a time is understood, or the time is refused. `texts.py` reads a column of
dates, and `counts.py` a column of numbers. `docs/tables.md` lists what they accept.
"""
