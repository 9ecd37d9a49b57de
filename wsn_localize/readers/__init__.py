"""From files, logs, streams and DataFrames to a checked `Scenario`. Start at `loading.py`."""
