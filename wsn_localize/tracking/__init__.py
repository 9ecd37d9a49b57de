"""Following targets as their readings come. Start at `tracker.py`."""
