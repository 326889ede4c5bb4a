import re
from pathlib import Path

import msgspec

from footlift.settings.config import UnitConfig
from tests.support.doc_tables import fault_rows, setting_rows

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_docs_give_every_fault_and_setting_as_the_code_does():
    assert "\n".join(fault_rows()) in page("safety.md")
    assert "\n".join(setting_rows()) in page("commands.md")


def test_the_docs_give_every_key_of_the_configuration():
    tables = [table for table in msgspec.to_builtins(UnitConfig()).values() if isinstance(table, dict)]
    assert [key for table in tables for key in table if f"`{key}`" not in page("wiring.md")] == []


def test_every_test_that_the_safety_page_cites_exists():
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    cited = re.findall(r"`(test_\w+)`", page("safety.md"))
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
