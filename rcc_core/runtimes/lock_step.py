"""The loop of synchronous rounds, for any kind of node."""

from contextlib import suppress
from typing import Protocol

from rcc_core.deadline import OutOfTimeError


class LockStepNetwork(Protocol):
    """Nodes that all broadcast, and then all take a step."""

    def is_finished(self) -> bool:
        """Return whether another round would change nothing."""

    def broadcast(self, round_number: int) -> None:
        """Let every node with news send it to its neighbours. Rounds count from 1."""

    def step(self, round_number: int) -> None:
        """Let every node work on what it has heard."""


def run_in_lock_step(network: LockStepNetwork, max_rounds: int) -> int:
    """Run rounds until the network is finished or a limit is reached. Return their number."""
    rounds = 0
    with suppress(OutOfTimeError):
        while rounds < max_rounds and not network.is_finished():
            rounds += 1
            network.broadcast(rounds)
            network.step(rounds)
    return rounds
