"""The settings of one run: the scenario's own, overridden by flags or keyword arguments."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

from rcc_core.errors import InputError, check_at_least, choose
from rcc_core.hosting import MAX_ROUNDS, Policy
from rcc_core.spatial import solver_named
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.limits import MAX_OUTLIERS, SMALLEST_FRAME
from wsn_localize.scenario.records import Radio
from .runtimes import ASYNC, CENTRAL, GOSSIP, ROUNDS, Runtime, runtime_named, runtimes_that


class Mode(StrEnum):
    """Which boxes a run computes."""

    ENCLOSING = "enclosing"
    ROBUST = "robust"
    BOTH = "both"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of one run. `localize` describes them.

    Attributes:
        best: whether to work out best guesses, likely regions and zones. Sizing bounds needs none.
        drawn: whether to keep the shapes of likely regions for a picture, which takes longer.
    """

    mode: Mode
    epsilon: float
    delta: float
    seed: int
    policy: Policy
    certificates: int = 1
    solver: str = "auto"
    runtime: Runtime
    radio: Radio
    max_rounds: int
    max_outliers: int
    trace: bool = False
    region: bool = False
    best: bool = True
    drawn: bool = False

    @classmethod
    def central(cls, scenario: Scenario, max_outliers: int) -> Self:
        """Return the options for the enclosing boxes alone, as quickly as can be."""
        quickest: dict[str, Any] = {"mode": Mode.ENCLOSING, "runtime": CENTRAL.name, "best": False}
        return cls.of(scenario, max_outliers=max_outliers, **quickest)

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        *,
        mode: str | None = None,
        seed: int | None = None,
        policy: str = "tuned",
        runtime: str | None = None,
        loss: float | None = None,
        max_rounds: int | None = None,
        max_outliers: int | None = None,
        **settings: Any,
    ) -> Self:
        """Return the options for a scenario, where None leaves a setting to the scenario.

        Raises `InputError` for a value that is out of range, or that the runtime cannot take.
        """
        radio = _radio_with_loss(scenario, loss)
        chosen = runtime_named(runtime) if runtime else _default_runtime(scenario, radio)
        if loss and not chosen.impaired:
            able = runtimes_that(lambda each: each.impaired)
            raise InputError(f"loss needs the runtime {able}, not '{chosen.name}'")
        boxes = choose(Mode, mode or scenario.mode)
        if max_rounds is None:
            max_rounds = _enough_rounds(scenario, boxes, chosen)
        return cls(
            mode=boxes,
            epsilon=scenario.epsilon,
            delta=scenario.delta,
            seed=scenario.seed if seed is None else seed,
            policy=choose(Policy, policy),
            runtime=chosen,
            radio=radio,
            max_rounds=max_rounds,
            max_outliers=scenario.max_outliers if max_outliers is None else max_outliers,
            **settings,
        )

    def __post_init__(self) -> None:
        runtime = self.runtime
        if self.radio.max_frame is not None and runtime.impaired and not runtime.limits_frames:
            able = runtimes_that(lambda each: each.limits_frames)
            raise InputError(f"the radio's max_frame needs the runtime {able}")
        check_at_least(SMALLEST_FRAME, max_frame=self.radio.max_frame)
        check_outliers(self.max_outliers, self.mode)
        check_at_least(0, seed=self.seed)
        check_at_least(1, max_rounds=self.max_rounds, certificates=self.certificates)
        if self.trace and (not runtime.networked or self.mode is Mode.ROBUST):
            raise InputError(
                "a history shows the anchors' enclosing boxes, so it needs a network runtime "
                "and the mode 'enclosing' or 'both'"
            )
        if self.solver not in ("auto", "scs", "mosek"):
            raise InputError(f"unknown solver {self.solver!r}: choose from auto, scs, mosek")
        solver_named(self.solver)  # a missing package is named now, not at the first target

    @property
    def encloses_in_batches(self) -> bool:
        """Whether the enclosing boxes of many fixes are found in one compiled call.

        Otherwise each fix gets a run of the engine's nodes, which can trace and use any solver.
        """
        wanted = self.mode is not Mode.ROBUST
        return wanted and self.runtime.compiled and self.solver == "auto" and not self.trace

    @property
    def runs_each_fix(self) -> bool:
        """Whether some box of each fix needs a run of its own."""
        return self.mode is not Mode.ENCLOSING or not self.encloses_in_batches


def check_outliers(max_outliers: int, mode: Mode) -> None:
    """Raise `InputError` if `max_outliers` is out of range, or is combined with the robust box."""
    if not 0 <= max_outliers <= MAX_OUTLIERS:
        raise InputError(
            f"max_outliers must be between 0 and the limit of {MAX_OUTLIERS}, but is {max_outliers}"
        )
    if max_outliers and mode is not Mode.ENCLOSING:
        raise InputError(
            "the robust box cannot be combined with max_outliers: its guarantee is about fitting "
            "every anchor. Use the mode 'enclosing', or set max_outliers to 0"
        )


def _enough_rounds(scenario: Scenario, mode: Mode, runtime: Runtime) -> int:
    """Return the rounds after which a run is given up, unless the user says otherwise.

    Anchors in lock-step agree on an enclosing box once a few bases have crossed their network.
    Sampling, an unreliable radio and cooperating sensors can each take far longer.
    """
    if mode is not Mode.ENCLOSING or runtime.impaired or runtime.across_ranks:
        return MAX_ROUNDS
    return MAX_ROUNDS if scenario.cooperative else 1_000 + 100 * len(scenario.anchors)


def _radio_with_loss(scenario: Scenario, loss: float | None) -> Radio:
    radio = scenario.radio or Radio()
    if loss is None:
        return radio
    if not 0 <= loss <= 1:
        raise InputError(f"loss must lie between 0 and 1, but is {loss}")
    return replace(radio, loss=loss)


def _default_runtime(scenario: Scenario, radio: Radio) -> Runtime:
    """Return the simplest runtime that simulates all that the radio states."""
    if radio.max_frame:
        return GOSSIP
    return ASYNC if radio.loss or scenario.radio else ROUNDS
