"""Who did what to whom: in the trail, and on its page."""

import html
import json
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from footlift.protocol import messages
from footlift.store.audit import read_audit
from footlift.web.pages.audit import PER_PAGE
from tests.web.test_browser import chromium, look_at, page  # noqa: F401

pytestmark = pytest.mark.slow


def trail(served):
    with served.bench() as bench:
        bench.control.disk.audit.flush(within_s=20)
    return read_audit(served.folder.audit)


def lines(browser, path):
    found = re.findall(r"<li>(.*?)</li>", browser.get(path).text, re.DOTALL)
    return [" ".join(html.unescape(re.sub(r"<[^>]+>", " ", each)).split()) for each in found]


def test_each_entry_names_its_device_patient_and_leg(page, served):  # noqa: F811
    tablet, phone, lab = served.browser("Tablet"), served.browser("Phone"), served.workstation()
    before = len(trail(served))
    tablet.submit("/leg", "/settings", side="left")
    phone.submit("/settings", **{"dorsiflexion.max_ma": "26"})
    tablet.submit("/leg", "/settings", side="right")
    phone.submit("/progress/P1/notes", "/progress/P1", note="Tired")
    lab.post("/api/v1/stop")
    served.ask(messages.Stop())
    tablet.submit("/patient", "/settings", patient="P2", new="")
    phone.submit("/storage/archive", "/storage", patient="P1", archived="yes")
    keys = ("event", "origin", "device", "patient", "leg")
    assert [tuple(map(entry.get, keys)) for entry in trail(served)[before:]] == [
        ("setting", "web", "Tablet", "P1", "left"),
        ("setting", "web", "Phone", "P1", "left"),
        ("setting", "web", "Tablet", "P1", "right"),
        ("note", "web", "Phone", "P1", "right"),
        ("stop", "web", "Lab", "P1", "right"),
        ("stop", "shell", None, "P1", "right"),
        ("patient", "web", "Tablet", "P2", None),
        ("archive", "web", "Phone", "P1", None),
        ("tidied", "web", "Phone", None, None),
    ]
    page.goto("/audit")
    look_at(page, "audit-all")
    page.get_by_label("Kind").select_option("Settings and currents")
    expect(page.locator(".trail li")).to_have_count(3)
    words = r"Phone\s+Setting changed P1 \(left leg\)\s+Dorsiflexion comfort maximum 0 mA → 26 mA"
    expect(page.locator(".trail li").nth(1)).to_have_text(re.compile(words))


def test_the_page_reaches_every_entry_and_filters_them(served):
    browser = served.browser()
    trail(served)
    entries = [
        {"time": f"2026-01-{n % 3 + 1:02}T09:00", "event": "task", "patient": f"P{n % 2}", "name": f"n{n}"}
        for n in range(2 * PER_PAGE + 50)
    ]
    served.folder.audit.write_text("".join(json.dumps(each) + "\n" for each in entries))

    def everything(query):
        path, found = f"/audit?{query}", []
        while path:
            found += [int(line.rpartition(" n")[2]) for line in lines(browser, path)]
            older = re.search(r'href="([^"]+)">Older', browser.get(path).text)
            path = older and html.unescape(older[1])
        return found[::-1]

    assert everything("") == list(range(len(entries)))
    assert everything("patient=p1") == list(range(1, len(entries), 2))
    assert everything("from=2026-01-02&to=2026-01-02&kind=tasks") == list(range(1, len(entries), 3))
    assert everything("kind=faults") == []
    assert "From is later than To" in browser.get("/audit?from=2026-01-03&to=2026-01-02").text
    assert "is not a date" in browser.get("/audit?from=soon").text


def test_an_earlier_release_s_entries_and_odd_ones_are_shown(served):
    browser = served.browser()
    trail(served)
    shutil.copy(Path(__file__).parents[1] / "released/1/audit.jsonl", served.folder.audit)
    with served.folder.audit.open("a") as file:
        file.write('{"ev\n{}\n{"event":"setting","new":{"gone":1,"wait_s":"x"},"old":3,"patient":7}\n')
    assert len(lines(browser, "/audit")) == len(read_audit(served.folder.audit))
    assert any("Armed P1" in line for line in lines(browser, "/audit?patient=P1&kind=arming"))
