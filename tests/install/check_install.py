"""`make check-install`: the wheel, the git URL and the installer, each into a new environment.

These download the dependencies, so `make test` leaves them out. The git URL has only what is committed.
"""

import os
import re
import ssl
import subprocess
import sys
import urllib.request
import zipfile

import pytest

from footlift.folder import DataFolder
from footlift.store.web_address import load_web_address
from tests.install.scratch import CHECKOUT, RELEASES, ScratchPi, source_of_release
from tests.support.running import BIN, wait_for
from tests.support.signals import calibration, write_edf

WORKSTATION_ONLY = {"scikit-learn", "catboost", "pandas", "matplotlib"}


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    output(BIN / "uv", "build", "--out-dir", folder, CHECKOUT)  # By way of the source archive.
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, wheel, tmp_path_factory):
    """The new environment's programs."""
    venv = tmp_path_factory.mktemp(request.param)
    output(sys.executable, "-m", "venv", venv)
    source = wheel if request.param == "wheel" else f"git+{CHECKOUT.as_uri()}"
    output(venv / "bin/pip", "install", "--constraint", CHECKOUT / "constraints.txt", source, cwd=venv)
    return venv / "bin"


def test_wheel_has_every_file_of_both_packages(wheel):
    tracked = output("git", "ls-files", "edge", "training", cwd=CHECKOUT).splitlines()
    with zipfile.ZipFile(wheel) as packed:
        assert {name.partition("/")[2] for name in tracked} - set(packed.namelist()) == set()


def test_demo_runs_with_its_screen_page_and_model(installed, tmp_path):
    folder = DataFolder(tmp_path / "unit")
    command = [installed / "footlift", "demo", "--seconds", "15", "--data", folder.root]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"SDL_VIDEODRIVER": "offscreen"}) as demo:
        wait_for(lambda: (folder.patients / "DEMO.json").exists() and any(folder.models.glob("*.json")), 90)
        status = output(installed / "footlift", "ctl", "--data", folder.root, "status")
        assert '"screen":' in status
        url, unchecked = load_web_address(folder).url, ssl._create_unverified_context()
        browser = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=unchecked)
        )
        with browser.open(url) as page:
            assets = re.findall(r'<link [^>]*href="(/[^"]+)"', page.read().decode())
        assert assets
        for asset in assets:
            with browser.open(url + asset) as answer:
                assert answer.url == url + asset
    assert demo.returncode == 0
    assert '"event":"model"' in folder.audit.read_text()


def test_base_install_lacks_the_workstation_and_names_the_extra(installed, tmp_path):
    names = {line.partition("=")[0].lower() for line in output(installed / "pip", "freeze").splitlines()}
    assert "numpy" in names
    assert not names & WORKSTATION_ONLY
    output(installed / "footlift-lab", "--help")
    output(installed / "footlift", "demo", "--headless", "--seconds", "2", "--data", "unit", cwd=tmp_path)
    recording = next(tmp_path.glob("unit/recordings/*.edf"))
    write_edf(tmp_path / "cued.edf", *calibration(["rest", "dorsiflexion"]))
    for words, extra in (
        (["footlift-lab", "train", "cued.edf", "--model", "lda", "--out", "m.onnx"], "lab"),
        (["footlift-lab", "report", recording, "--out", "r.html"], "lab"),
        (["footlift-lab", "decompose", recording, "--out", "u.csv"], "lab"),
        (["footlift", "run", "--headless", "--data", "real"], "pi"),
    ):
        done = subprocess.run(
            [installed / words[0], *words[1:]], cwd=tmp_path, capture_output=True, text=True
        )
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr
        assert f"'{extra}' extra" in done.stderr


@pytest.mark.parametrize("release", RELEASES)
def test_installer_builds_a_real_environment_and_upgrades_each_release(tmp_path, release):
    pi = ScratchPi(tmp_path / "pi")
    (pi.stand_ins / "python3").unlink()
    (pi.stand_ins / "python3").symlink_to(os.path.realpath(sys.executable))
    pi.install("--rotation", "180", source=source_of_release(release, tmp_path / "earlier release"))
    pi.install("--rotation", "90")
    report = output(pi.home / "current/bin/footlift", "doctor", "--data", pi.data)
    assert re.search(r"ok +Versions .*kivy", report)
    assert "rotation = 90" in pi.text("var/lib/footlift/unit.toml")
