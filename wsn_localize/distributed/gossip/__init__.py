"""Open networks, whose anchors gossip: they know nobody, repeat what they hold, and never halt.

`state.py` is one anchor's protocol. `docs/networks.md` has the method and the wire format.
"""
