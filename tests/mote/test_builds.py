"""The C node as firmware people build it: for a Cortex-M4, by CMake, in a sketch, and in ns-3."""

import json
import re
import subprocess
from importlib.metadata import version

import pytest

from tests.mote.conftest import FLAGS, MOTE, SOURCES, need, output
from tests.support.commands import ROOT

ARM = ["-mcpu=cortex-m4", "-mthumb", "-Os"]
ARDUINO = """
#include <stdint.h>
uint32_t millis();
struct Port {
    void begin(long), print(double), print(const char *), println(const char *);
};
extern Port Serial;
"""


def made(goal, folder):
    return output("make", "-s", "-C", MOTE / "examples" / "cortex-m4", f"OUT={folder}", goal)


@pytest.mark.slow
def test_a_cortex_m4_gives_the_hosts_boxes_within_its_budget(tmp_path):
    need("cc", "make", "arm-none-eabi-gcc", "qemu-system-arm")
    *boxes, instructions, stack = made("run", tmp_path).splitlines()
    assert len(boxes) == 20
    assert boxes == made("run-host", tmp_path).splitlines()[:-2]
    assert 10_000 < int(instructions.split()[4]) <= 300_000
    code, data, zeroed = map(int, made("size", tmp_path).splitlines()[1].split()[:3])
    assert 10_000 < code + data <= 24 * 1024
    assert 3_000 < data + zeroed + int(stack.split()[1]) <= 6 * 1024


def test_it_has_no_globals_and_needs_only_maths_and_memory_functions(tmp_path):
    need("cc", "nm")
    output("cc", *FLAGS, "-O1", "-fno-stack-protector", "-r", *SOURCES, "-o", tmp_path / "all.o")
    symbols = [line.split()[-2:] for line in output("nm", tmp_path / "all.o").splitlines()]
    assert [name for kind, name in symbols if kind in "bBdDC"] == []
    assert all(name.lstrip("_").startswith("wsn_") for kind, name in symbols if kind == "T")
    allowed = (
        r"_*(mem(cpy|set|cmp|move)|(sqrt|sin|cos|sincos|log|floor|ceil|frexp|ldexp)f?|GLOBAL.*)"
    )
    assert [x for kind, x in symbols if kind == "U" and not re.fullmatch(allowed, x)] == []


@pytest.mark.slow
def test_the_parser_survives_fuzzing_under_the_sanitizers(tmp_path, trials):
    need("cc")
    sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    fuzzer = MOTE / "tests" / "fuzz.c"
    output("cc", *FLAGS, *sanitizers, "-g", "-O1", *SOURCES, fuzzer, "-lm", "-o", tmp_path / "fuzz")
    for seed in trials(2, 100):
        taken, malformed = map(int, output(tmp_path / "fuzz", str(seed), "50000").split())
        assert min(taken, malformed) > 5_000


@pytest.mark.slow
def test_cmake_builds_the_library_and_the_demonstration(tmp_path):
    need("cc", "cmake")
    output("cmake", "-S", MOTE, "-B", tmp_path)
    output("cmake", "--build", tmp_path)
    assert output(tmp_path / "demo").count("box") == 20


def test_the_sketch_and_the_library_compile_as_arduino_lays_them_out(tmp_path):
    """Debian has Arduino's core only for AVR, so a few declarations stand in for it."""
    need("arm-none-eabi-g++")
    (tmp_path / "Arduino.h").write_text(ARDUINO)
    flags = [*ARM, *FLAGS[1:-1], f"-I{MOTE / 'src'}", "-fsyntax-only"]
    sketch = ["-include", tmp_path / "Arduino.h", "-x", "c++", MOTE / "examples/Anchor/Anchor.ino"]
    assert output("arm-none-eabi-g++", *flags, *sketch) == ""
    assert output("arm-none-eabi-gcc", *flags, *SOURCES) == ""


def test_the_manifests_agree():
    lines = (MOTE / "library.properties").read_text().splitlines()
    arduino = dict(line.split("=", 1) for line in lines)
    platformio = json.loads((MOTE / "library.json").read_text())
    assert arduino["name"] == platformio["name"]
    assert arduino["version"] == platformio["version"] == version("wsn-localize")
    assert all(source.name in (MOTE / "CMakeLists.txt").read_text() for source in SOURCES)


@pytest.mark.slow
def test_the_ns3_example_follows_the_cart(tmp_path):
    need("c++", "cmake", "pkg-config")
    if subprocess.run(["pkg-config", "--exists", "ns3-lr-wpan"]).returncode:
        pytest.skip("ns-3's headers are not installed")
    output("cmake", "-S", ROOT / "mote" / "examples" / "ns-3", "-B", tmp_path)
    output("cmake", "--build", tmp_path)
    _, boxes, _, missed, _, _, diagonal = output(tmp_path / "follow").split()
    assert (int(boxes) > 10_000, int(missed), float(diagonal) < 6) == (True, 0, True)
