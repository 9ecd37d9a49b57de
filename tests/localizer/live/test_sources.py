"""Live runs against a real broker and a pseudo-terminal, which come and go."""

import json
import math
import os
import pty
import select
import shutil
import signal
import subprocess
import tty

import jinja2
import pytest

import wsn_localize as wsn
from tests.localizer.live.conftest import ANCHORS, SITE
from tests.support.commands import ROOT, SMALL, run
from tools.broker import wait_until

pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
RANGES = {name: round(math.dist(place, (3, 4)), 3) for name, place in ANCHORS.items()}
BY_KEY = {"format": "jsonl", "columns": {"target": "tag", "range": "m.{anchor}"}}


def message(tag, ranges=RANGES):
    return json.dumps({"tag": tag, "m": ranges}, indent=1)


def holds_the_truth(fix):
    low, high = fix["box"]["min"], fix["box"]["max"]
    return low[0] <= 3 <= high[0] and low[1] <= 4 <= high[1]


def test_a_broker_that_restarts(follow, brokers):
    broker = brokers()
    client = broker.client("out/#")
    client.publish("in/old", message("retained"), qos=1, retain=True).wait_for_publish()
    flags = "--source", f"{broker.url}/#", "--publish", f"{broker.url}/out", "--record", "run.log"
    live = follow(BY_KEY, *flags)
    live.wait_for_note("connected to the broker", 2)
    client.publish("in/x", message("a/b+#"))
    status, published = (client.messages.get(timeout=60) for _ in range(2))
    assert (status.topic, status.payload) == ("out", b"online")
    assert published.topic == "out/a%2Fb%2B%23"
    assert json.loads(published.payload)["zones"]["inside"] == ["hall"]
    assert [event["kind"] for event in json.loads(published.payload)["events"]] == ["enter"] * 2

    broker.stop()
    live.wait_for_note("waiting for the broker", 2)
    broker.start()
    live.wait_for_note(" again", 2)
    client = broker.client("out")
    for tag in ("cart", "cart", "a/b+#"):
        client.publish("in/x", message(tag))
    live.wait_for_fixes(4)
    live.end()
    assert [client.messages.get(timeout=60).payload for _ in range(2)] == [b"online", b"offline"]
    assert live.notes.count("waiting for") == 2
    assert "passed over the retained messages" in live.notes
    assert [fix["id"] for fix in live.fixes if not holds_the_truth(fix)] == []
    assert {fix["id"] for fix in live.fixes} == {"a/b+#", "cart"}
    live.check_against_the_record()


def test_the_last_will_says_that_we_are_gone_on_a_broker_that_wants_client_ids(follow, brokers):
    broker = brokers("allow_anonymous true\nallow_zero_length_clientid false")
    client = broker.client("out")
    live = follow(BY_KEY, "--publish", f"{broker.url}/out")
    assert client.messages.get(timeout=60).payload == b"online"
    live.process.kill()
    assert client.messages.get(timeout=60).payload == b"offline"


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
@pytest.mark.parametrize(
    ("trusted", "password", "said"),
    [
        (True, "s3cret!", "connected to the broker"),
        (False, "s3cret!", "cannot be trusted, as its certificate fails"),
        (True, "s3cret?", "refuses the login"),
    ],
)
def test_tls_and_credentials(follow, brokers, tmp_path, trusted, password, said):
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("mosquitto is not installed")
    key, certificate, users = (tmp_path / name for name in ("key", "certificate", "users"))
    making = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    files = "-keyout", key, "-out", certificate
    command = ["openssl", *making.split(), "subjectAltName=IP:127.0.0.1", *files]
    subprocess.run(command, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "site", "s3cret!"], check=True)
    broker = brokers(f"keyfile {key}\ncertfile {certificate}\npassword_file {users}")
    environment = {"WSN_LOCALIZE_MQTT_USERNAME": "site", "WSN_LOCALIZE_MQTT_PASSWORD": password}
    environment |= {"SSL_CERT_FILE": str(certificate)} if trusted else {}
    url = f"mqtts://127.0.0.1:{broker.port}/in/+"
    live = follow(BY_KEY, "--source", url, environment=environment)
    live.wait_for_note(said)
    assert said.startswith("connected") or live.process.wait(60) == 2
    assert "s3cret" not in live.notes


def plug_in(link):
    """Return the far end of a new pseudo-terminal, to which a link now leads."""
    far, near = pty.openpty()
    tty.setraw(near)
    link.symlink_to(os.ttyname(near))
    os.close(near)
    return far


def test_a_device_that_is_unplugged_in_the_middle_of_a_line(follow, tmp_path):
    link = tmp_path / "ttyACM0"
    pattern = r"tag=(?P<target>\w+)|(?P<anchor>[A-C])=(?P<range>[\d.]+)"
    flags = "--source", f"serial://{link}?baud=9600", "--record", "run.log"
    live = follow({"format": "pattern", "pattern": pattern}, *flags)
    live.wait_for_note(f"waiting for {link}: No such file")
    block = "".join(f"{name}={value}\r\n" for name, value in RANGES.items())

    device = plug_in(link)
    live.wait_for_note("connected to")
    os.write(device, f"tag=cart\r\n{block}tag=cart\r\nB=8".encode())
    wait_until(lambda: (tmp_path / "run.log").read_text().count("tag=cart") == 2)
    link.unlink()
    os.close(device)
    live.wait_for_note("waiting for", 2)

    device = plug_in(link)
    live.wait_for_note(" again")
    os.write(device, f"1 C=1\r\nA=9\r\ntag=other\r\n{block}".encode())
    wait_until(lambda: any(fix["id"] == "other" for fix in live.fixes))
    live.end(signal.SIGINT)
    os.close(device)
    assert all(map(holds_the_truth, live.fixes))
    assert "skipped 2 damaged lines" in live.notes
    assert live.notes.count("waiting for") == 2
    live.check_against_the_record()


def test_a_device_gets_its_commands_each_time_that_it_is_plugged_in(follow, tmp_path):
    link = tmp_path / "ttyACM0"
    commands = "--send", r"\r\r", "--send", r"les\x0d"
    live = follow(BY_KEY, "--source", f"serial://{link}", *commands)
    for count in (1, 2):
        device = plug_in(link)
        live.wait_for_note("connected to", count)
        for expected in (b"\r\r", b"les\r"):
            assert select.select([device], [], [], 60)[0]
            assert os.read(device, 100) == expected
        os.write(device, f"{json.dumps({'tag': 'T', 'm': RANGES})}\n".encode())
        live.wait_for_fixes(count)
        link.unlink()
        os.close(device)
        live.wait_for_note("waiting for")
    live.end()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--follow", "--send", "les"], "needs --source serial://"),
        (["--follow", "--source", "serial://none", "--send", r"\q"], "--send knows"),
        (["--state", "state.json"], "--state needs --follow"),
        (["--serve", "80"], "--serve needs --follow"),
        (["--follow", "--source", "mqtt://me:s3cret@127.0.0.1/a"], "may hold no credentials"),
        (["--follow", "--source", "tcp://127.0.0.1"], "starts with serial://"),
        (["--follow", "--source", "mqtt://127.0.0.1/a/#/b"], "is no topic"),
        (["--follow", "--source", "serial:///dev/x?baud=fast"], "write a serial port as"),
        (["--follow", "--publish", "mqtt://127.0.0.1/a/+"], "with no + or #"),
        (["--follow", "--serve", "99999"], "there is no port 99999"),
        (["--follow", "--replay"], "every reading has a time"),
        (["--follow", "--replay", "--record", "r"], "takes no --source or --record"),
        (["--follow", "--record", "notes.txt"], "it holds something else"),
    ],
)
def test_flags_that_cannot_work_are_refused(flags, message, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    done = run("wsn-localize", SMALL, *flags, cwd=tmp_path, input="")
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert "s3cret" not in done.stderr
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_the_home_assistant_template_shows_a_failed_fix_as_unknown():
    template = (
        (ROOT / "docs" / "live.md").read_text().split("value_template: >-")[1].split("```")[0]
    )
    shown = {}
    for name, ranges in {"in": (5, 8.06), "outside": (30, 40), "failed": (1, 1)}.items():
        rows = [
            {"target": "T", "anchor": anchor, "range": length, "time": 0}
            for anchor, length in zip("AB", ranges, strict=True)
        ]
        area = {"min": [-50, 0], "max": [50, 50]}
        result = wsn.localize(wsn.Scenario(**SITE, area=area, observations=rows))
        (fix,) = json.loads(result.to_json())["targets"]
        shown[name] = jinja2.Template(template).render(value_json=fix).strip()
    assert shown == {"in": "hall", "outside": "elsewhere?", "failed": "None"}
