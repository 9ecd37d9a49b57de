"""What a scenario may say: its records and keys, with their checks, units and times."""
