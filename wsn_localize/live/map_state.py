"""The present state of the live map: each target's last fix, as the page's script takes it."""

import json
import threading
from typing import Any

import numpy as np

from wsn_localize.drawing.page_data import anchors_of, fix_batch, single_fixes
from wsn_localize.drawing.scene import Scene
from wsn_localize.results import Result

_MOST_TARGETS = 1_000
_MOST_RESULTS = 20


class MapState:
    """Takes results from the thread that solves, and gives their news to the one that serves."""

    def __init__(self) -> None:
        self._waiting: dict[str, tuple[Result, int, float]] = {}
        self._results_waiting = 0
        self._fixes: dict[str, tuple[int, str]] = {}
        self._anchors = "null"
        self._version = 0
        self._lock = threading.Lock()

    def add(self, result: Result, moments: dict[str, float]) -> None:
        """Take a result. `moments` has, by our clock, when each target's last fix in it held."""
        for row, target in enumerate(result.table.id.tolist()):
            self._waiting[target] = result, row, moments[target]
        self._results_waiting += 1
        if self._results_waiting > _MOST_RESULTS:
            self.refresh()

    def refresh(self) -> None:
        """Put up the fixes that have been added. Only each target's last is worth the work."""
        by_result: dict[int, list[tuple[Result, int, float]]] = {}
        for entry in self._waiting.values():
            by_result.setdefault(id(entry[0]), []).append(entry)
        self._waiting = {}
        self._results_waiting = 0
        for entries in by_result.values():
            entries = sorted(entries, key=lambda entry: entry[1])[-_MOST_TARGETS:]
            self._put_up(entries[0][0], [row for _, row, _ in entries], [at for *_, at in entries])

    def news(self, since: int, now: float) -> tuple[int, str]:
        """Return the present version, and as JSON all that has changed since an earlier one."""
        with self._lock:
            fixes = ",".join(text for version, text in self._fixes.values() if version > since)
            anchors = self._anchors if fixes else "null"
            return self._version, f'{{"now":{now!r},"anchors":{anchors},"batches":[{fixes}]}}'

    def _put_up(self, result: Result, rows: list[int], moments: list[float]) -> None:
        table = result.table[np.array(rows)]
        scene = Scene.of(Result(table, live=True, scenario=result.scenario))
        batch = fix_batch(scene)
        batch["fixes"]["moment"] = moments
        texts = list(map(_text, single_fixes(batch)))
        with self._lock:
            self._version += 1
            if not scene.site.scenario.anchors:  # then only the readings say where they are
                self._anchors = _text(anchors_of(scene))
            for target, text in zip(table.id.tolist(), texts, strict=True):
                self._fixes.pop(target, None)
                self._fixes[target] = self._version, text
            while len(self._fixes) > _MOST_TARGETS:
                del self._fixes[next(iter(self._fixes))]


def _text(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)
