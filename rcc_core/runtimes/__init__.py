"""Runtimes carry reports between nodes. All of them drive the same `Node`.

There are two ways to drive a network: `rounds.py` for lock-step, and `medium.py` for a radio with
impairments. The localizer's gossip and its cooperating sensors use the same two.
"""
