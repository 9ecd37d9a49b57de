"""Coordinates: from the globe to one plane, and from there to each fix's local frame."""
