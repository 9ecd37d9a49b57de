"""The entry point, which picks the command."""

import sys
import warnings

import click

from rcc_core.shell.terminal import run_command, say
from .localize import localize
from .node import node
from .set_up import plan, self_survey
from .subcommands import calibrate, compile_solver, generate, schema

_COMMANDS: dict[str, click.Command] = {
    "generate": generate,
    "calibrate": calibrate,
    "plan": plan,
    "self-survey": self_survey,
    "node": node,
    "schema": schema,
    "compile": compile_solver,
}


def main(arguments: list[str] | None = None) -> None:
    """Run the command that the arguments name, and exit with its status."""
    words = sys.argv[1:] if arguments is None else arguments
    if hasattr(sys.stdout, "reconfigure"):  # an id that the terminal cannot show is no error
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
        if words and words[0] in _COMMANDS:
            run_command(_COMMANDS[words[0]], f"wsn-localize {words[0]}", words[1:])
        run_command(localize, "wsn-localize", words)
