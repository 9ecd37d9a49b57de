"""Runtimes: thin loops that carry reports between nodes. All of them drive the same `Node`."""
