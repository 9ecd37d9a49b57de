"""The settings of one run: the scenario's own, overridden by flags or keyword arguments."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

from rcc_core.errors import InputError, check_at_least, choose
from rcc_core.hosting import MAX_ROUNDS, Policy
from rcc_core.spatial import solver_named
from wsn_localize.model.limits import MAX_OUTLIERS, SMALLEST_FRAME
from wsn_localize.model.records import Radio
from wsn_localize.scenario import Scenario


class Mode(StrEnum):
    ENCLOSING = "enclosing"
    ROBUST = "robust"
    BOTH = "both"


class Runtime(StrEnum):
    ROUNDS = "rounds"
    ASYNC = "async"
    GOSSIP = "gossip"
    MPI = "mpi"
    CENTRAL = "central"


@dataclass(frozen=True, kw_only=True)
class Options:
    mode: Mode
    epsilon: float
    delta: float
    seed: int
    policy: Policy
    certificates: int
    solver: str
    runtime: Runtime
    radio: Radio
    max_rounds: int
    max_outliers: int
    trace: bool = False
    region: bool = False
    best: bool = True

    @classmethod
    def central(cls, scenario: Scenario, max_outliers: int) -> Self:
        """For the enclosing boxes alone, as quickly as can be."""
        unset = dict.fromkeys(("seed", "loss", "max_rounds"))
        fixed = {"mode": "enclosing", "policy": "tuned", "runtime": "central", "solver": "auto"}
        chosen: dict[str, Any] = {**unset, **fixed, "certificates": 1, "best": False}
        return cls.of(scenario, max_outliers=max_outliers, **chosen)

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        *,
        mode: str | None,
        seed: int | None,
        policy: str,
        runtime: str | None,
        loss: float | None,
        max_rounds: int | None,
        max_outliers: int | None,
        **rest: Any,
    ) -> Self:
        """None leaves a setting to the scenario."""
        host, radio = _choose_runtime(scenario, runtime, loss)
        return cls(
            mode=choose(Mode, mode or scenario.mode),
            epsilon=scenario.epsilon,
            delta=scenario.delta,
            seed=scenario.seed if seed is None else seed,
            policy=choose(Policy, policy),
            runtime=host,
            radio=radio,
            max_rounds=MAX_ROUNDS if max_rounds is None else max_rounds,
            max_outliers=scenario.max_outliers if max_outliers is None else max_outliers,
            **rest,
        )

    def __post_init__(self) -> None:
        check_outliers(self.max_outliers, self.mode)
        check_at_least(0, seed=self.seed)
        check_at_least(1, max_rounds=self.max_rounds, certificates=self.certificates)
        if self.trace and (self.runtime is Runtime.CENTRAL or self.mode is Mode.ROBUST):
            raise InputError(
                "a history shows the anchors' enclosing boxes, so it needs a network runtime "
                "and the mode 'enclosing' or 'both'"
            )
        if self.solver not in ("auto", "scs", "mosek"):
            raise InputError(f"unknown solver {self.solver!r}: choose from auto, scs, mosek")
        solver_named(self.solver)  # a missing package is named now, not at the first target

    @property
    def in_batches(self) -> bool:
        """Whether no fix needs a run of the engine of its own."""
        return (self.runtime, self.mode, self.solver) == (Runtime.CENTRAL, Mode.ENCLOSING, "auto")


def check_outliers(max_outliers: int, mode: Mode) -> None:
    if not 0 <= max_outliers <= MAX_OUTLIERS:
        raise InputError(
            f"max_outliers must be between 0 and the limit of {MAX_OUTLIERS}, but is {max_outliers}"
        )
    if max_outliers and mode is not Mode.ENCLOSING:
        raise InputError(
            "the robust box cannot be combined with max_outliers: its guarantee is about fitting "
            "every anchor. Use the mode 'enclosing', or set max_outliers to 0"
        )


def _choose_runtime(
    scenario: Scenario, name: str | None, loss: float | None
) -> tuple[Runtime, Radio]:
    """Faults, from the scenario or from `loss`, make the asynchronous runtime the default."""
    radio = scenario.radio or Radio()
    if loss is not None:
        if not 0 <= loss <= 1:
            raise InputError(f"loss must lie between 0 and 1, but is {loss}")
        radio = replace(radio, loss=loss)
    usual = "gossip" if radio.max_frame else "async" if loss or scenario.radio else "rounds"
    runtime = choose(Runtime, name or usual)
    if loss and runtime not in (Runtime.ASYNC, Runtime.GOSSIP):
        raise InputError(f"loss needs the runtime 'async' or 'gossip', not '{runtime}'")
    if radio.max_frame is not None and runtime is Runtime.ASYNC:
        raise InputError("the radio's max_frame needs the runtime 'gossip'")
    check_at_least(SMALLEST_FRAME, max_frame=radio.max_frame)
    return runtime, radio
