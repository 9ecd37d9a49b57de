"""From a scenario to its result. `localize.py` is the place to start."""
