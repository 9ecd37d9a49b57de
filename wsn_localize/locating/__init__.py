"""From a scenario to its result. `pipeline.py` is the place to start."""
