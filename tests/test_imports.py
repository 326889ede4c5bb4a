import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.running import BIN

EDGE = Path(__file__).parents[1] / "edge"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_the_unit_never_imports_the_training_side_or_pickle():
    found = {name.partition(".")[0] for path in EDGE.rglob("*.py") for name in imported(path)}
    assert "numpy" in found
    assert not found & {"footlift_lab", "sklearn", "catboost", "pandas", "matplotlib", "pickle"}


def test_nothing_that_keeps_time_reads_the_wall_clock():
    sources = [
        path
        for folder in ("control", "loop", "stimulation", "emg")
        for path in EDGE.glob(f"*/{folder}/**/*.py")
    ]
    dated = [path.name for path in sources if "time.time" in path.read_text() or "datetime" in imported(path)]
    assert dated == ["task_starter.py"]  # It writes the date into the recording.


@pytest.mark.slow
@pytest.mark.parametrize("stimulator", ["ds8r", "p24"])
def test_the_running_pulser_has_loaded_no_numpy_kivy_or_flask(tmp_path, stimulator):
    (tmp_path / "unit.toml").write_text(f'[wiring]\nstimulator = "{stimulator}"')
    program = (
        "import sys; from footlift.runtime import process;"
        "from footlift.services import __main__ as services;"
        "process.Service.keep_running = lambda _: False;"
        "sys.exit(services.main() or print(*sys.modules))"
    )
    command = [sys.executable, "-c", program, "pulser", "--simulate", "--data", tmp_path]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "gpiozero" in loaded
    assert not loaded & {"numpy", "kivy", "flask", "science_mode_4"}


def test_no_part_of_the_live_unit_writes_to_the_fields_of_another():
    stores = [
        (path.name, ast.unparse(node.value))
        for path in EDGE.glob("*/control/**/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    ]
    assert {store for store in stores if store[1] != "self"} == {("server.py", "client")}  # Its own records.


@pytest.mark.slow
def test_the_lint_refuses_an_import_that_points_upwards(tmp_path):
    for package in (EDGE / "footlift", EDGE.parent / "training/footlift_lab"):
        shutil.copytree(package, tmp_path / package.name)
    (tmp_path / "footlift/store/upwards.py").write_text("import footlift.loop.core\n")
    command = [BIN / "lint-imports", "--no-cache", "--config", EDGE.parent / "pyproject.toml"]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 1
    assert "footlift.store is not allowed to import footlift.loop" in done.stdout


@pytest.mark.slow
def test_every_benchmark_imports():
    names = {path.stem for path in (EDGE.parent / "benchmarks").glob("*.py")} - {"peer"}  # It needs LibEMG.
    program = "import models.rebuild, " + ", ".join(f"benchmarks.{name}" for name in names)
    done = subprocess.run([sys.executable, "-c", program], cwd=EDGE.parent, capture_output=True, text=True)
    assert (len(names) > 10, done.stderr) == (True, "")
