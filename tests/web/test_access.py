"""Pairing, and what is refused without it."""

import re
import stat
import tracemalloc

import pytest

from footlift.control.commands import pairing
from footlift.errors import FootliftError
from footlift.protocol import messages
from footlift.protocol.messages import Origin
from footlift.store.audit import read_audit
from footlift.store.models import ModelStore
from footlift.web.site import MAX_PAIRINGS_PER_MINUTE
from tests.support.running import succeed, wait_for

pytestmark = pytest.mark.slow

OPEN = {("GET", "/pair"), ("POST", "/pair"), ("POST", "/api/v1/pair"), ("GET", "/colours.css")}


def every_route(served, model):
    """With arguments that name things which exist, so that only the gate can refuse."""
    arguments = {
        "name": served.add_calibration().name,
        "model_id": ModelStore(served.folder).add(model, "P1").id,
        "device_id": served.web.site.devices.paired[0].id,
        "patient_id": "P1",
        "filename": "live.js",
    }
    return [
        (method, rule.build({key: arguments[key] for key in rule.arguments})[1])
        for rule in served.web.app.url_map.iter_rules()
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"})
    ]


def try_code(served, code):
    return served.stranger().post("/api/v1/pair", json={"code": code, "name": "Lab"})


def audited(served, event):
    return wait_for(lambda: [entry for entry in read_audit(served.folder.audit) if entry["event"] == event])


@pytest.mark.parametrize("who", ["stranger", "revoked"])
def test_every_route_refuses_whoever_is_not_paired(served, p1_model, who):
    keeper, visitor = served.browser("Keeper"), served.stranger()
    form = visitor.fields("/pair")
    routes = [route for route in every_route(served, p1_model) if route not in OPEN]
    if who == "revoked":
        visitor.submit("/pair", code=served.new_code(), name="Lost phone")
        visitor.headers["Authorization"] = served.workstation().headers["Authorization"]
        assert {visitor.get(path).status_code for method, path in routes if method == "GET"} == {200}
        for device in served.web.site.devices.paired[1:]:
            keeper.submit(f"/devices/{device.id}/revoke", "/devices")
    assert len(routes) > 20
    for method, path in [*routes, ("GET", "/nowhere"), ("GET", "/api/v2/status"), ("OPTIONS", "/settings")]:
        answer = visitor.request(method, path, data=form if method == "POST" else None)
        expected = (401, None) if path.startswith("/api/") else (303, "/pair")
        assert (answer.status_code, answer.headers.get("Location")) == expected, path


def test_every_form_refuses_another_site(served, p1_model):
    browser = served.browser()
    token = browser.fields("/settings")["csrf_token"]
    forms = [
        path for method, path in every_route(served, p1_model) if method == "POST" and "/api/" not in path
    ]
    elsewhere = {"Origin": "https://elsewhere.example", "Referer": "https://elsewhere.example/"}
    for path in forms:
        answer = browser.post(path, data={"csrf_token": token}, headers=elsewhere)
        assert "another site" in answer.text and answer.status_code in (400, 403), path
        if path != "/stop":
            assert "out of date" in browser.post(path).text, path


def test_the_api_takes_no_cookie(served):
    assert served.browser().post("/api/v1/stop").status_code == 401


def test_the_key_in_a_page_can_only_stop_and_ends_with_its_device(served, p1_model):
    browser, holder = served.browser(), served.stranger()
    key = re.search(r'data-stop-key="(\w+)"', browser.get("/").text)[1]
    holder.headers["Authorization"] = f"Bearer {key}"
    for method, path in set(every_route(served, p1_model)) - OPEN - {("POST", "/stop")}:
        answer = holder.request(method, path)
        assert answer.status_code == 401 or answer.headers["Location"] == "/pair", path
    served.arm(p1_model)
    assert holder.post("/stop", headers={"Authorization": "Bearer é"}).headers["Location"] == "/pair"
    assert served.status().armed
    holder.post("/stop")
    assert not served.status().armed
    browser.submit(f"/devices/{served.web.site.devices.paired[0].id}/revoke", "/devices")
    assert holder.post("/stop").headers["Location"] == "/pair"


def test_the_pairing_page_tells_nothing_of_the_unit(served):
    answer = served.stranger().get("/pair")
    assert "P1" not in re.sub(r'value="[^"]*"', "", answer.text) and "<nav" not in answer.text
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    assert "unsafe" not in answer.headers["Content-Security-Policy"]


def test_cookies_are_secure_and_tokens_are_stored_hashed(served):
    cookies = list(served.browser().cookies)
    assert len(cookies) == 2
    for cookie in cookies:
        assert cookie.secure and cookie.has_nonstandard_attr("HttpOnly")
        assert cookie.get_nonstandard_attr("SameSite") == "Strict"
    token = served.workstation().headers["Authorization"].split()[1]
    stored = b"".join(path.read_bytes() for path in served.folder.root.rglob("*") if path.is_file())
    assert not any(secret.encode() in stored for secret in [token, *(cookie.value for cookie in cookies)])
    for name in ("identity.pem", "devices.json"):
        assert stat.S_IMODE((served.folder.web / name).stat().st_mode) == 0o600


def test_a_code_works_once_however_it_is_spaced(served):
    code = served.new_code()
    assert try_code(served, f" {code.replace(' ', '-')} ").status_code == 201
    assert served.status().pairing is None
    assert "no pairing code" in try_code(served, code).json()["error"]
    assert audited(served, "pair")[0]["device"] == "Lab"


def test_a_code_runs_out(served):
    code = served.new_code()
    with served.bench() as bench:
        bench.clock.sleep_until(bench.clock.now_s() + pairing.VALID_S)
    assert try_code(served, code).status_code == 400


@pytest.mark.parametrize(
    ("guesses", "status"), [(pairing.MAX_ATTEMPTS - 1, 201), (pairing.MAX_ATTEMPTS, 400)]
)
def test_guessing_uses_a_code_up(served, guesses, status):
    code = served.new_code()
    for guess in ["", "0", "é", "١٢٣٤", "x" * 900][:guesses]:
        assert "not the code" in try_code(served, guess).json()["error"]
    assert try_code(served, code).status_code == status


def test_there_is_no_code_until_one_is_asked_for_and_attempts_are_limited(served):
    statuses = [try_code(served, "").status_code for _ in range(MAX_PAIRINGS_PER_MINUTE + 1)]
    assert statuses == [400] * MAX_PAIRINGS_PER_MINUTE + [429]


def test_the_web_process_can_neither_make_nor_see_a_code(served):
    with pytest.raises(FootliftError, match="only at the unit"):
        served.ask(messages.NewPairingCode(), Origin.WEB)
    shown = served.ask(messages.NewPairingCode(), Origin.SCREEN).pairing
    assert (shown.address, shown.left_s) == (served.url, pairing.VALID_S)
    assert served.ask(messages.GetStatus(), Origin.WEB).pairing is None


def test_ctl_pair_shows_the_code_and_the_fingerprint(served):
    printed = succeed("footlift", "ctl", "--data", served.folder.root, "pair")
    assert served.status().pairing.code in printed and served.url in printed
    assert served.fingerprint[:32].upper() in printed.replace(" ", "")


def test_a_restart_keeps_the_certificate_the_devices_and_open_forms(served):
    browser, fingerprint = served.browser(), served.fingerprint
    form = browser.fields("/settings")
    served.stop_web()
    served.start_web()
    assert served.fingerprint == fingerprint
    assert browser.post("/settings", data=form | {"burst_s": "2"}).status_code == 303


def test_revoking_works_while_control_is_away_and_is_audited_later(served):
    browser, workstation = served.browser(), served.workstation()
    served.stop_control()
    browser.submit(f"/devices/{served.web.site.devices.paired[1].id}/revoke", "/devices")
    assert workstation.get("/api/v1/recordings").status_code == 401
    assert browser.get("/settings").status_code == 503
    served.start_control()
    served.web.site.control.beat()
    details = audited(served, "revoke")[0]["details"]
    assert (details["device"], details["by"]) == ("Lab", "Tablet")


def test_a_refused_upload_is_not_held_in_memory(served, tmp_path):
    large = tmp_path / "large"
    with large.open("wb") as file:
        file.truncate(40_000_000)
    tracemalloc.start()
    with large.open("rb") as file:
        status = served.stranger().post("/api/v1/models", data=file).status_code
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 401 and peak_bytes < 10_000_000
