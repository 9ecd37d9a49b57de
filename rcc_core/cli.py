"""The command `rcc-milp`."""

import json
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import click

from rcc_core.shell.files import check_writable, whole_file
from rcc_core.shell.terminal import (
    HELP,
    POLICIES,
    is_printing_rank,
    on_first_rank,
    progress_bar,
    run_command,
)

if TYPE_CHECKING:
    from rcc_core.benchmark import Run
    from rcc_core.runtimes.job import Runtime

_COUNT = click.IntRange(min=1)
_NATURAL = click.IntRange(min=0)
_FAMILY = ("nodes", "rows", "integers", "reals", "rho", "gamma", "degree", "samples")


@click.command(context_settings=HELP)
@click.option("--nodes", type=_COUNT, required=True, help="Nodes in the network.")
@click.option("--runs", type=_COUNT, default=1, help="Random problems to solve.")
@click.option("--certificates", type=_COUNT, default=1, help="Violations kept a verification.")
@click.option("--policy", type=POLICIES, default="tuned", help="How nodes verify.")
@click.option("--solver", type=click.Choice(["auto", "highs", "scs", "mosek"]), default="auto")
@click.option("--runtime", type=click.Choice(["rounds", "async", "mpi"]), help="[default: rounds]")
@click.option("--loss", type=float, help="Chance that a frame is lost; implies --runtime async.")
@click.option("--seed", type=_NATURAL, default=0, help="The seed of all randomness.")
@click.option("--rows", type=_COUNT, default=100, help="Constraints a node.")
@click.option("--integers", type=_NATURAL, default=2, help="Integer variables.")
@click.option("--reals", type=_NATURAL, default=3, help="Real variables.")
@click.option("--rho", type=float, default=0.2, help="Half-width of each entry's interval.")
@click.option("--gamma", type=float, default=20.0, help="Distance of each row from the origin.")
@click.option("--degree", type=_COUNT, help="Neighbours a node.  [default: for diameter 4]")
@click.option("--epsilon", type=float, default=0.1, help="Violation allowed, over all nodes.")
@click.option("--delta", type=float, default=1e-9, help="One minus the confidence.")
@click.option("--samples", type=_COUNT, default=10_000, help="Samples for the empirical violation.")
@click.option("--finite-time", is_flag=True, help="Freeze samples at the scenario bound.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--save", type=Path, metavar="DIR", help="Write one .npz file a run here.")
def milp(
    runs: int,
    seed: int,
    runtime: str | None,
    loss: float | None,
    as_json: bool,
    save: Path | None,
    **options: Any,
) -> int:
    """Solve random uncertain mixed-integer linear programs by Randomized Constraints Consensus."""
    from rcc_core import benchmark

    family = benchmark.Family(**{name: options.pop(name) for name in _FAMILY})
    host = _runtime(runtime, loss)
    once = partial(on_first_rank, mpi=runtime == "mpi")
    if save:
        once(lambda: save.mkdir(parents=True, exist_ok=True))
        once(lambda: check_writable(save / "run-000.npz"))
    rows = []
    with progress_bar("runs") as update:
        for number in range(runs):
            run = benchmark.run(family, seed, number, runtime=host, **options)
            rows.append(_figures(run))
            if save:
                once(partial(_save, run, family.rho, save / f"run-{number:03}.npz"))
            update(number + 1, runs)

    solved = sum(row["empirical_violation"] is not None for row in rows)
    summary = {"nodes": family.nodes, "runs": runs, "optimal": solved, "policy": options["policy"]}
    for name in rows[0]:
        values = [value for row in rows if (value := row[name]) is not None]
        summary[name] = fmean(values) if values else None
    if is_printing_rank():
        click.echo(json.dumps(summary) if as_json else _as_text(summary))
    return 0 if solved == runs else 1


def _runtime(name: str | None, loss: float | None) -> "Runtime | None":
    from rcc_core.runtimes.asynchronous import Asynchronous
    from rcc_core.runtimes.mpi import Mpi

    if loss and name not in (None, "async"):
        raise click.UsageError(f"--loss needs --runtime async, not {name}")
    if name == "mpi":
        return Mpi()
    return Asynchronous(loss=loss or 0.0) if name == "async" or loss else None


def _figures(run: "Run") -> dict[str, float | None]:
    counts = ("rounds", "transmissions", "verifications", "messages", "bytes")
    figures = {name: getattr(run.result.stats, name) for name in counts}
    return {"diameter": run.diameter, **figures, "empirical_violation": run.empirical_violation}


def _as_text(summary: dict[str, Any]) -> str:
    shown = {name: f"{v:.6g}" if isinstance(v, float) else v for name, v in summary.items()}
    texts = {name: "-" if value is None else value for name, value in shown.items()}
    return "\n".join(f"{name.replace('_', ' '):<21}{text}" for name, text in texts.items())


def _save(run: "Run", rho: float, path: Path) -> None:
    import numpy as np

    unsolved = (np.nan,) * run.problem.dimension
    answers = [(each and each.point) or unsolved for each in run.result.candidates]
    with whole_file(path) as draft:
        np.savez(draft, A=run.matrices, b=run.bounds, c=run.problem.objective, rho=rho, x=answers)


def main(arguments: list[str] | None = None) -> None:
    """Run the command `rcc-milp`, and exit with its status."""
    run_command(milp, "rcc-milp", arguments)
