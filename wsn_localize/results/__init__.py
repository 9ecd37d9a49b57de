"""What a run returns: each fix with its status and box, as records, as columns and as JSON."""

from .fix import (
    AFTER_A_STEP,
    Event,
    Fix,
    LikelyResult,
    LikelyZones,
    RobustResult,
    Stats,
    Status,
    Zones,
)
from .fix_table import FixTable, filled, objects
from .result import Located, Result, Snapshot
