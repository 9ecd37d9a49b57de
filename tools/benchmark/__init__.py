"""Us and the peers, side by side on the same work."""
