"""The parts of a scenario: its records and keys, their checks and limits, and its errors."""
