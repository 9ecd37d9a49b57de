"""The combinations of readings and options that are refused before any work is done."""

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.locating.site import Site
from wsn_localize.measurements.kinds import KINDS
from wsn_localize.network.options import Mode, Options, Runtime


def check_supported(site: Site, options: Options) -> None:
    check_cuts(site, options.mode, options.solver)
    moving = not np.isnan(site.fixes.time).all()
    if options.mode is not Mode.ENCLOSING and (moving or site.scenario.bad_readings):
        raise InputError(
            "the robust box cannot be combined with tracks or bad_readings: its guarantee is "
            "about fitting every reading. Use the mode 'enclosing'"
        )
    if options.runtime is Runtime.GOSSIP:
        if options.mode is not Mode.ENCLOSING or options.solver != "auto":
            raise InputError(
                "the runtime 'gossip' needs the mode 'enclosing' and the solver 'auto'"
            )
        if not (site.area and site.area.diagonal < np.inf):
            raise InputError(
                "the runtime 'gossip' needs an area with a limit on every side: its frames count "
                "in steps of it"
            )
    if options.trace and moving:
        raise InputError("a history shows one fix, so it cannot be drawn for a track")
    rings = (each.near.any() for each in site.sample)
    if options.solver != "auto" and (options.max_outliers or any(rings)):
        raise InputError(
            f"the solver '{options.solver}' takes only convex regions, but measured ranges, "
            "signal strengths and outliers are not convex. Use the solver 'auto'"
        )


def check_cuts(site: Site, mode: Mode, solver: str = "auto") -> None:
    """For the kinds that the solver takes by cuts."""
    for kind in (kind for kind in KINDS if kind.CUT and kind.is_usable(site.resolved).any()):
        if site.scenario.cooperative:
            raise InputError(f"cooperating sensors cannot use {kind.FIELD}; leave one of them out")
        if mode is not Mode.ENCLOSING:
            raise InputError(f"the robust box cannot use {kind.FIELD}. Use the mode 'enclosing'")
        if solver != "auto":
            raise InputError(
                f"the solver '{solver}' takes only convex regions, but that of {kind.FIELD} is "
                "not convex. Use the solver 'auto'"
            )
        limited = any((each.far < np.inf).any() for each in site.sample)
        if not (limited or (site.area and site.area.diagonal < np.inf)):
            raise InputError(
                f"{kind.FIELD} does not limit how far away a target is. Give an area with a limit "
                "on every side, or a max_range"
            )
