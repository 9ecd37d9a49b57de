"""The stated limits. Input beyond them is refused before it can exhaust time or memory."""

MAX_FILE_BYTES = 256 * 2**20
MAX_NESTING = 16
MAX_LOG_NESTING = 64
MAX_PATTERN_LENGTH = 2_000
MAX_EMISSION_ROWS = 200
"""Each two arrival times of one signal make a reading, so the work grows with their square."""
MAX_JSON_VALUES = 16_000_000
MAX_ROWS = {"anchors": 200_000, "observations": 2_000_000, "targets": 2_000_000, "links": 3_000_000}
MAX_FIXES = 5_000_000
MAX_READINGS_USED = 300_000_000
"""By all fixes together. A track's reading counts once for each window that it is in."""
MAX_COLUMNS = 1_000
MAX_ID_LENGTH = 200
MAX_MAGNITUDE = 1e15
MAX_OUTLIERS = 5
"""The local problems grow as (outliers + 1) ** dimension, and so does the work on each."""
MAX_DENSITY_DISTANCES = 16
MAX_DENSITY_COSTS = 1_025
"""The costs that an error model may list for one kind of measurement at one distance."""
MAX_ZONE_POLYGONS = 5_000
MAX_ZONE_VERTICES = 100_000
MAX_ZONE_CONTACTS = 500_000
"""Pairs of zones' edges that touch or cross. Each crossing makes another piece of the plan."""
MAX_PLAN_POINTS = 1_000_000
MAX_ADDED_ANCHORS = 100
SMALLEST_FRAME = 51
"""The least `max_frame`, in bytes."""
