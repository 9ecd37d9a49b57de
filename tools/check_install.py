"""Install the project outside the checkout, from a wheel and from its git URL, and use it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("rcc_core", "wsn_localize")


def call(folder, *command, **environment):
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done


def require(condition, what):
    print(f"  {'ok' if condition else 'FAILED'}: {what}", flush=True)
    if not condition:
        raise SystemExit(1)


def use(folder, scripts, site):
    require(all((site / name / "py.typed").exists() for name in PACKAGES), "py.typed ships")
    call(folder, scripts / "wsn-localize", "generate", "--anchors", "5", "-o", "s.json")
    done = call(folder, scripts / "wsn-localize", "s.json", "--json", "--plot", "p.png")
    require(json.loads(done.stdout)["targets"][0]["contains_truth"], "generate, localize and plot")
    call(folder, scripts / "wsn-localize", "s.json", "--plot", "p.html")
    require("wsnPage" in (folder / "p.html").read_text("utf-8"), "the page's script ships")
    small = "--nodes", "2", "--rows", "20", "--json"
    done = call(folder, scripts / "rcc-milp", *small, NUMBA_DISABLE_JIT="1")
    require(json.loads(done.stdout)["optimal"] == 1, "rcc-milp")


def use_with_nowhere_to_write(folder, scripts, site):
    """Files stand where the cache folders would go, which stops even the superuser."""
    cache = site / "rcc_core" / "solvers" / "simplex" / "__pycache__"
    shutil.rmtree(cache, ignore_errors=True)
    cache.touch()
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(cache))
    # The size of this job gets it compiled at once. A smaller one is compiled only when
    # interpreting it has taken some seconds, which a fast machine never reaches.
    large = "--nodes", "2", "--rows", "20", "--integers", "6"
    done = call(folder, scripts / "rcc-milp", *large, **blocked)
    require(
        done.stderr.count("set NUMBA_CACHE_DIR") == 1,
        "it compiles, and says so once, with no cache to write",
    )


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        call(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
        venv.create(folder / "env", with_pip=True)
        scripts, site = folder / "env" / "bin", next(folder.glob("env/lib/*/site-packages"))
        for source in (next(folder.glob("*.whl")).name, f"git+{ROOT.as_uri()}"):
            print(f"from {source}", flush=True)
            call(folder, scripts / "pip", "uninstall", "--yes", "wsn-localize")
            call(folder, scripts / "pip", "install", source)
            use(folder, scripts, site)
        use_with_nowhere_to_write(folder, scripts, site)


if __name__ == "__main__":
    main()
