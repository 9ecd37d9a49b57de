"""Which fixes a track has, and which readings each one uses. Start at `schedule.py`."""
