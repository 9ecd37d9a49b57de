import ctypes
import shutil
import subprocess

import pytest

from tests.support.commands import ROOT

MOTE = ROOT / "mote"
SOURCES = sorted((MOTE / "src").glob("*.c"))
FLAGS = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{MOTE / 'include'}"]


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"the C node's tests need {program}, which is not installed")


def output(*command, timeout=300):
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, input="")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built(folder, *flags):
    need("cc")
    output(
        "cc", *FLAGS, *flags, "-O2", "-shared", "-fPIC", *SOURCES, "-lm", "-o", folder / "mote.so"
    )
    return ctypes.CDLL(str(folder / "mote.so"))


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return built(tmp_path_factory.mktemp("mote"))
