"""Coordinates and shapes: from the globe to one plane, and from there to each fix's own origin."""
