"""Which compiled kernels the estimates need, for those who compile them ahead of their use."""

from typing import Any

from rcc_core.jit.kernel import Kernel
from wsn_localize.scenario.keys import ScenarioKeys
from .kernel.fitting import fit_fixes
from .kernel.grids import grid_costs
from .kernel.search import search_fixes

KERNELS: tuple[Kernel[..., Any], ...] = (fit_fixes, search_fixes, grid_costs)


def kernels_for(scenario: ScenarioKeys) -> list[Kernel[..., Any]]:
    """Return the kernels that a scenario's estimates use."""
    is_used = True, scenario.error_model is not None, scenario.memory
    return [kernel for kernel, used in zip(KERNELS, is_used, strict=True) if used]
