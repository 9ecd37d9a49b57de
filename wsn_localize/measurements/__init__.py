"""The kinds of measurement, one a file: ranges, bearings, time differences and the rest.

`readings.py` says what a kind must offer, and `abilities.py` what it may opt in to.
"""

from .abilities import Calibrated, Mergeable, Mutual, Noisy, OfSignals, Plannable, WithPartner
from .kinds import CALIBRATED_KINDS, KINDS, bound_faults, dormant_notes, kinds_in
from .merging import Unmerged, merge_repeats, with_spellings_joined
from .noise import precisions
from .readings import Geometry, Outline, Readings
from .resolved import ResolvedObservations
