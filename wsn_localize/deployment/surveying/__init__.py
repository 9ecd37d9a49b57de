"""Anchors that find their own positions from the ranges among them, each with a sure error."""
