import json
import warnings

import pytest

import wsn_localize as wsn

ANCHORS = [{"id": "A1", "position": [0, 0]}, {"id": "A2", "position": [8, 0]}]


@pytest.fixture
def load(tmp_path):
    def loaded(text, table=None, files=None, **keys):
        """The scenario and its notes. `table` has the keys of a table object but its path."""
        for name, content in {"log.csv": text, **(files or {})}.items():
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        entry = "log.csv" if table is None else {"path": "log.csv", **table}
        document = {
            "anchors": ANCHORS,
            "observations": entry,
            "defaults": {"range_error": 1},
        } | keys
        (tmp_path / "s.json").write_text(json.dumps(document))
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            return wsn.load(tmp_path / "s.json"), " | ".join(str(note.message) for note in notes)

    return loaded
