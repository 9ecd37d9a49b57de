"""Boxes that are sure to contain a sensor, computed by the anchors among themselves.

The names exported here are the stable interface. `docs/python.md` is the guide.
"""

from typing import TYPE_CHECKING

from rcc_core.lazy import lazy_exports

if TYPE_CHECKING:
    from rcc_core.errors import InputError as InputError
    from wsn_localize.agent import AgentSettings as AgentSettings
    from wsn_localize.agent import AnchorAgent as AnchorAgent
    from wsn_localize.calibration import calibrate as calibrate
    from wsn_localize.deployment import generate as generate
    from wsn_localize.drawing.figure import plot as plot
    from wsn_localize.drawing.history import plot_history as plot_history
    from wsn_localize.errors import ScenarioError as ScenarioError
    from wsn_localize.errors import ScenarioWarning as ScenarioWarning
    from wsn_localize.io.loading import load as load
    from wsn_localize.io.result_json import load_result as load_result
    from wsn_localize.io.saving import save as save
    from wsn_localize.pipeline import localize as localize
    from wsn_localize.records import Anchor as Anchor
    from wsn_localize.records import Observation as Observation
    from wsn_localize.records import Target as Target
    from wsn_localize.result import Box as Box
    from wsn_localize.result import Result as Result
    from wsn_localize.result import Status as Status
    from wsn_localize.result import TargetResult as TargetResult
    from wsn_localize.scenario import Scenario as Scenario
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "rcc_core.errors": "InputError",
            ".agent": "AgentSettings AnchorAgent",
            ".calibration": "calibrate",
            ".deployment": "generate",
            ".drawing.figure": "plot",
            ".drawing.history": "plot_history",
            ".errors": "ScenarioError ScenarioWarning",
            ".io.loading": "load",
            ".io.result_json": "load_result",
            ".io.saving": "save",
            ".pipeline": "localize",
            ".records": "Anchor Observation Target",
            ".result": "Box Result Status TargetResult",
            ".scenario": "Scenario",
        },
    )
