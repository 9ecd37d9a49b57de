"""The warehouse's anchors as processes on loopback, and a live map: `python -m tools.network`.

Each anchor gets only its own readings of the shift, which is played again and again. The map comes
from one more node, which only listens. Ctrl-C ends them all.
"""

import csv
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from itertools import count

import click

from tools.pages import ROOT

SITE = ROOT / "scenarios" / "warehouse" / "shift.json"
PAUSE = 40
"""Seconds between two shifts, in which the targets can get back to their starts."""


def free_ports(number):
    """Some UDP ports of loopback that nothing uses now."""
    with ExitStack() as stack:
        held = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(number)]
        for each in held:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in held]


def start_node(site, port, peers, *flags, **options):
    """Start `wsn-localize node`, with a pipe for its readings."""
    command = [sys.executable, "-m", "wsn_localize", "node", str(site), "--listen", str(port)]
    command += [f"--peer={peer}" for peer in peers if peer != port]
    return subprocess.Popen([*command, *flags], stdin=subprocess.PIPE, text=True, **options)


def tell(process, line):
    """Write a line to a node, unless it has ended or is stuck."""
    with suppress(OSError):
        os.write(process.stdin.fileno(), f"{line}\n".encode())


def end(process):
    process.terminate()
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def play(rows, anchors):
    """Give each anchor its readings at their pace, with the wall clock's times."""
    begin = time.time()
    length = float(rows[-1]["time"]) + PAUSE
    for shift in count():
        for row in rows:
            taken = begin + shift * length + float(row["time"])
            time.sleep(max(taken - time.time(), 0))
            tell(anchors[row["anchor"]], f"{taken:.3f},{row['target']},{row['range']}")


@click.command(help=__doc__)
@click.option("--serve", default="8000", metavar="[HOST:]PORT", help="Where the map is.")
def main(serve):
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (SITE.parent / "shift.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    names = sorted({row["anchor"] for row in rows}, key=lambda name: (len(name), name))
    *ports, map_port = free_ports(len(names) + 1)
    # Many processes that each compile the solver would take minutes.
    subprocess.run([sys.executable, "-m", "wsn_localize", "compile"], check=True)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.callback(lambda: [end(each) for each in nodes])
        stack.callback(lambda: [each.terminate() for each in nodes])
        quiet = {"stdout": subprocess.DEVNULL}
        nodes = [start_node(SITE, map_port, ports, f"--serve={serve}", **quiet)]
        for name, port in zip(names, ports, strict=True):
            nodes.append(start_node(SITE, port, [*ports, map_port], f"--anchor={name}", **quiet))
            os.set_blocking(nodes[-1].stdin.fileno(), False)
            tell(nodes[-1], "time,target,range")
            print(f"{name} is process {nodes[-1].pid}", flush=True)
        play(rows, dict(zip(names, nodes[1:], strict=True)))


if __name__ == "__main__":
    main()
