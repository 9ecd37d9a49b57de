"""The combinations of readings and options that are refused, or noted, before any work is done."""

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.measurements import Geometry, Readings, kinds_in
from wsn_localize.regions.site import Site
from wsn_localize.scenario.errors import listed, note
from .options import Mode, Options

_NO_HISTORY = "a history shows one fix, so it cannot be drawn for a track"


def check_supported(site: Site, options: Options) -> None:
    """Raise `InputError` if the options cannot be used with this site's readings."""
    check_sheets(site, options.mode, options.solver)
    moving = not np.isnan(site.fixes.speeds).all()
    if options.mode is not Mode.ENCLOSING and (moving or site.scenario.bad_readings):
        raise InputError(
            "the robust box cannot be combined with tracks or bad_readings: its guarantee is "
            "about fitting every reading. Use the mode 'enclosing'"
        )
    _check_runtime(site, options)
    if options.trace and moving:
        raise InputError(_NO_HISTORY)
    if options.solver != "auto" and (
        options.max_outliers or site.has_altitudes or any(each.near.any() for each in site.sample)
    ):
        raise InputError(
            f"the solver '{options.solver}' takes only convex regions, but measured ranges, "
            "signal strengths, altitudes and outliers are not convex. Use the solver 'auto'"
        )


def check_cooperation(site: Site, options: Options) -> None:
    """Raise `InputError` if cooperating sensors cannot take the options or the site's readings."""
    if options.mode is not Mode.ENCLOSING or options.solver != "auto":
        raise InputError(
            "cooperating sensors need the mode 'enclosing' and the solver 'auto': the robust box "
            "is about anchors whose positions are reported"
        )
    for kind in _kinds_with_sheets(site):
        raise InputError(f"cooperating sensors cannot use {kind.FIELD}; leave one of them out")
    if site.has_altitudes and any(each.GEOMETRY is Geometry.AZIMUTH for each in site.sample):
        raise InputError(
            "cooperating sensors with altitudes cannot use bearings, as no sensor knows its "
            "own vertical; leave out the bearings, or bottom and top"
        )
    if site.scenario.error_model:
        note("error_model goes unused, as cooperating sensors get no likely region")
    is_still = np.isnan(site.fixes.speeds)
    if is_still.all():
        return
    if options.trace:
        raise InputError(_NO_HISTORY)
    if options.runtime.impaired:
        raise InputError(
            "cooperating sensors that move need the runtime 'rounds', 'central' or 'mpi', with no "
            "loss or radio; to try them on a radio, host a SensorAgent for each"
        )
    is_anchor = np.isin(site.fixes.targets, site.resolved.anchors.column("id"))
    if site.live and (is_still & ~is_anchor).any():
        raise InputError(
            "a still sensor has one fix from all its readings, which would bring later ones into "
            "its neighbours' live fixes; give it a max_speed of 0"
        )


def _kinds_with_sheets(site: Site) -> list[type[Readings]]:
    kinds = kinds_in(site.resolved)
    return [kind for kind in kinds if kind.HAS_SHEETS and kind.is_usable(site.resolved).any()]


def _check_runtime(site: Site, options: Options) -> None:
    runtime = options.runtime
    mode_fits = runtime.robust_box or options.mode is Mode.ENCLOSING
    solver_fits = runtime.general_solvers or options.solver == "auto"
    if not (mode_fits and solver_fits):
        needs = [] if runtime.robust_box else ["the mode 'enclosing'"]
        needs += [] if runtime.general_solvers else ["the solver 'auto'"]
        raise InputError(f"the runtime '{runtime.name}' needs {listed(needs)}")
    if runtime.needs_area and not site.has_closed_area:
        raise InputError(
            f"the runtime '{runtime.name}' needs an area with a limit on every side: its frames "
            "count in steps of it"
        )


def check_sheets(site: Site, mode: Mode, solver: str = "auto") -> None:
    """Raise `InputError` for arrival times, time differences or elevations that cannot be used.

    Their constraints are sheets, which only the exact solver takes, and only in a bounded domain.
    """
    for kind in _kinds_with_sheets(site):
        if mode is not Mode.ENCLOSING:
            raise InputError(f"the robust box cannot use {kind.FIELD}. Use the mode 'enclosing'")
        if solver != "auto":
            raise InputError(
                f"the solver '{solver}' takes only convex regions, but that of {kind.FIELD} is "
                "not convex. Use the solver 'auto'"
            )
        own = site.own_areas
        closed = np.isfinite(own.limits).all() if own else site.has_closed_area
        if not (closed or any((each.far < np.inf).any() for each in site.sample)):
            raise InputError(
                f"{kind.FIELD} does not limit how far away a target is. Give an area with a limit "
                "on every side, or a max_range"
            )


def give_notes(site: Site) -> None:
    """Give the notes on clocks, and on zones that are probably in other coordinates."""
    for remark in site.fixes.notes:
        note(remark)
    if site.scenario.zones:
        from wsn_localize.regions.zones.outlines import zone_notes

        for remark in zone_notes(site):
            note(remark)
