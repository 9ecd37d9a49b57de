"""A scenario keeps its long tables as columns, and they still behave as tuples of records."""

import copy
import pickle
from dataclasses import asdict, replace

import wsn_localize as wsn
from wsn_localize.scenario.fields import form_of, quantity_of
from wsn_localize.scenario.records import TABLES, field_names
from wsn_localize.scenario.values import Form, Quantity

ROWS = (
    wsn.Observation(target="T", anchor="A", range=-0.0, range_error=(None, 0.5)),
    wsn.Observation(target="U", anchor="A", max_range=3, bearing_deg=7, bearing_error_deg=2),
    wsn.Observation(target="T", anchor="A", range=2, range_error=(None, None)),
)
TARGETS = (wsn.Target(id="T", true_position=(1, 0)), wsn.Target(id="U"))
SCENARIO = wsn.Scenario(
    anchors=[{"id": "A", "position": [0, 0]}], observations=ROWS, targets=TARGETS
)


def test_the_records_come_back_as_they_went_in():
    rows = SCENARIO.observations
    assert (rows, SCENARIO.targets) == (ROWS, TARGETS)
    assert (rows[-1], rows[1:], list(rows), hash(rows)) == (ROWS[2], ROWS[1:], [*ROWS], hash(ROWS))
    assert rows + ROWS[:1] == (*ROWS, ROWS[0]) == rows[:1] + rows[1:] + rows[:1]
    assert rows != ROWS[::-1]


def test_a_scenario_survives_every_way_of_copying():
    copies = [
        pickle.loads(pickle.dumps(SCENARIO)),
        copy.deepcopy(SCENARIO),
        wsn.Scenario(**SCENARIO.model_dump()),
        wsn.Scenario.model_validate_json(SCENARIO.model_dump_json()),
    ]
    assert copies == [SCENARIO] * 4
    assert SCENARIO.model_dump()["observations"] == tuple(map(asdict, ROWS))


def test_a_result_is_a_plain_dataclass_to_its_users():
    result = wsn.localize(SCENARIO)
    assert pickle.loads(pickle.dumps(result)) == result == replace(result)
    assert asdict(replace(result, scenario=None))["targets"][0]["id"] == "T"
    assert isinstance(result.targets, tuple)


def test_every_field_of_a_record_says_what_it_holds():
    names = {name for record in TABLES.values() for name in field_names(record)}
    unmarked = {name for name in names if quantity_of(name) is Quantity.NONE}
    ids = {name for name in names if form_of(name) is Form.ID}
    assert ids == {"id", "target", "anchor", "reference", "emission"}
    ratios = {"range_error_share", "range_scale", "path_loss_exponent"}
    assert unmarked - ids == ratios | {"rssi_dbm", "rssi_at_1m_dbm", "rssi_error_db"}
