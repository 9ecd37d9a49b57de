"""Sensors that locate each other. `docs/cooperation.md` has the method."""
