"""Open networks with time: what a node tells holds at its time, and at any other once it is grown.

`timing.py` has that rule, and `telling.py` an anchor's protocol. `docs/moving.md` has the method.
"""
