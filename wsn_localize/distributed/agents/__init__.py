"""Anchors and sensors as agents, for a simulator that owns the clock and the radio."""
