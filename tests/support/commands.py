"""Where things are, running a command, and comparing boxes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.support import warm

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
SMALL = ROOT / "scenarios" / "small.json"
PAPER = ROOT / "scenarios" / "paper.json"
SCRIPTS = Path(sys.executable).parent


def run(command, *arguments, **options):
    """Run an installed command as a user would."""
    if warm.AVAILABLE and command in warm.COMMANDS and options.keys() <= {"cwd", "input"}:
        return warm.run_warm(command, list(map(str, arguments)), **options)
    environment = os.environ | {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
    options = {"capture_output": True, "text": True, "timeout": 120, **options}
    environment |= options.pop("env", {})
    return subprocess.run([SCRIPTS / command, *map(str, arguments)], env=environment, **options)


def read(path):
    return json.loads(Path(path).read_text())


def corners(box):
    return np.array([box.min, box.max])


def holds(outer, inner, slack=0.0):
    """Whether one (min, max) pair contains another."""
    (low, high), (inner_low, inner_high) = np.array(outer), np.array(inner)
    return bool((low <= inner_low + slack).all() and (inner_high <= high + slack).all())
