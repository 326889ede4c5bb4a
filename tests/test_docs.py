import re
from pathlib import Path

import msgspec

from footlift.decoding.gate import Reason
from footlift.settings.assessments import ASSESSED
from footlift.settings.config import UnitConfig
from footlift.store.recordings.tracks import TRACKS
from tests.support.doc_tables import fault_rows, setting_rows

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_docs_give_every_fault_and_setting_as_the_code_does():
    assert "\n".join(fault_rows()) in page("safety.md")
    assert "\n".join(setting_rows()) in page("commands.md")


def test_the_docs_give_every_assessment():
    assert [key for key in ASSESSED if f"`{key}`" not in page("outcomes.md")] == []


def test_the_docs_give_every_key_of_the_configuration():
    tables = [table for table in msgspec.to_builtins(UnitConfig()).values() if isinstance(table, dict)]
    assert [key for table in tables for key in table if f"`{key}`" not in page("wiring.md")] == []


def test_the_docs_give_every_reason_of_the_gate_and_every_track():
    reasons = re.findall(r"^\| `([A-Z]+)` \|", page("decoding.md"), re.MULTILINE)
    assert sorted(reasons) == sorted(reason.name for reason in Reason)
    assert [track.label for track in TRACKS.values() if f"`{track.label}`" not in page("formats.md")] == []


def test_every_source_file_benchmark_and_make_target_that_the_docs_name_exists():
    text = "\n".join(path.read_text(encoding="utf-8") for path in PAGES)
    paths = re.findall(r"[` ]([\w/]+\.(?:py|sh))\b", text)
    paths += re.findall(r"`([\w/]+/)`", page("architecture.md"))
    paths += [f"benchmarks/{name}.py" for name in re.findall(r"benchmarks\.([a-z_]+)", text)]
    roots = ROOT, ROOT / "edge/footlift", ROOT / "training"
    missing = {path for path in paths if not any((root / path).exists() for root in roots)}
    assert missing == {"DIR/run/"}  # That one is in a unit's data folder.
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    assert set(re.findall(r"`make ([\w-]+)", text)) <= set(targets)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in readme] == []


def test_every_test_that_the_hazards_page_cites_exists():
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    cited = re.findall(r"`(test_\w+)`", page("hazards.md"))
    assert len(cited) > 30
    assert [name for name in cited if f"def {name}(" not in tests] == []


def test_the_files_that_can_decide_a_pulse_exist_and_one_alone_orders_the_pulser():
    source = ROOT / "edge/footlift"
    table = page("architecture.md").partition("## What can decide a pulse")[2].partition("\n## ")[0]
    listed = set(re.findall(r"`([\w/]+\.py)`", table))
    assert {name for name in listed if not (source / name).exists()} == set()
    senders = [path for path in (source / "control").rglob("*.py") if "Envelope(" in path.read_text()]
    assert [path.name for path in senders] == ["state_machine.py"]
    assert senders[0].relative_to(source).as_posix() in listed


def test_every_link_between_pages_leads_somewhere():
    for path in PAGES:
        for target, heading in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")
        ):
            linked = path.parent / target if target else path
            assert linked.exists(), f"{path.name}: {target}"
            if heading:
                titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8").lower(), re.MULTILINE)
                assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles], (
                    path.name
                )
