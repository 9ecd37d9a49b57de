"""The accuracy that a layout of anchors guarantees over a site, and where to put more."""
