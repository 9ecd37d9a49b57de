"""What users give and get: scenarios, their checks and limits, and results."""
