"""Run us and the peers side by side, and print the ratios. It needs the extra `peers`."""

import click

from tools.benchmark import (
    cooperation,
    default_run,
    engine,
    floor_plan,
    live,
    localizers,
    logs,
    scale,
    solvers,
    tracker,
)
from tools.benchmark.measuring import Row, in_fresh_process
from tools.pages import hardware, publish, table

BENCHMARKS = {
    each.__name__: each
    for each in (
        *(localizers.gtsam, localizers.likely),
        *(default_run.beside_central, default_run.first_use),
        *(floor_plan.zones, floor_plan.page, floor_plan.plan),
        *(solvers.scs, solvers.disropt, solvers.highs),
        *(engine.robust_lp, engine.variables),
        cooperation.network,
        *(tracker.update, tracker.likely_memory, live.live),
        *(localizers.codac, localizers.differences),
        *(
            scale.field,
            scale.log,
            scale.tokenizers,
            logs.formats,
            scale.complete_graph,
            scale.track,
            scale.start,
            scale.large,
        ),
    )
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/benchmarks.md.")
def main(names, write):
    if names and write:
        raise click.UsageError("--write takes all benchmarks, so that they come from one run")
    rows = []
    for name in names or BENCHMARKS:
        click.echo(f"{name} ...", err=True)
        rows += in_fresh_process(BENCHMARKS[name])
    publish(
        "benchmarks.md", "speed", f"{table(Row._fields, rows)}\n\nOn {hardware()}.", write=write
    )
    if not names or "gtsam" in names:
        header = ["", "holds the truth", "median area", "median error of the estimate"]
        publish("benchmarks.md", "accuracy", table(header, localizers.accuracy()), write=write)
    if not names or "network" in names:
        rows = in_fresh_process(cooperation.peers)
        publish("benchmarks.md", "cooperation", table(cooperation.HEADER, rows), write=write)


if __name__ == "__main__":
    main()
