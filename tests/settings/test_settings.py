import pytest

from footlift.errors import FootliftError
from footlift.folder import DataFolder
from footlift.services.startup import starting_config
from footlift.settings.config import UnitConfig, load_config
from footlift.settings.config_writer import commissioned, save_config
from footlift.settings.patient import PRESETS, Settings, changed, drawn


@pytest.mark.parametrize("value", ["nan", "inf", "", "5.01", "0", "1e999", "fast"])
def test_a_value_out_of_range_is_refused_with_the_range(value):
    with pytest.raises(FootliftError, match=r"burst_s cannot be .* 0\.1 to 5 s"):
        changed(Settings(), {"burst_s": value})


def test_values_may_be_typed_as_people_type_them():
    found = changed(Settings(), {" Burst_S": "1,5 s", "intensity": "80%", "side": "LEFT"})
    assert (found.burst_s, found.intensity, found.side) == (1.5, 0.8, "left")


def test_an_unknown_setting_gets_a_suggestion():
    with pytest.raises(FootliftError, match="Did you mean frequency_hz"):
        changed(Settings(), {"frequency": 20})


def test_presets_are_the_studys_and_set_no_current():
    def timing(name):
        found = changed(Settings(), {"preset": name})
        assert found.dorsiflexion.max_ma == 0
        numbers = (found.burst_s, found.wait_s, found.frequency_hz, found.controller_speed)
        return (found.eversion.threshold, *numbers, found.window_ms)

    assert [timing(name) for name in PRESETS] == [
        (0.1, 0.5, 0.3, 35, 8, "120"),
        (0.5, 1.2, 0.5, 25, 8, "252"),
        (0.5, 1.2, 0.7, 15, 1, "252"),
        (0.1, 0.5, 0.3, 40, 8, "120"),  # The hold, which is ours.
    ]


def test_a_new_channel_clears_the_maximum_and_no_two_movements_share_one():
    start = changed(Settings(), {"dorsiflexion.max_ma": 30, "plantarflexion.max_ma": 20})
    assert changed(start, {"dorsiflexion.channel": 3}).dorsiflexion.max_ma == 0
    with pytest.raises(FootliftError, match="share a channel"):
        changed(start, {"dorsiflexion.channel": 2, "dorsiflexion.max_ma": 10})


def test_remapping_a_direction_swaps_it():
    remapped = changed(Settings(), {"dorsiflexion.direction": "left"})
    assert (drawn(remapped, 0, 0.5), drawn(remapped, -1, 0)) == ((-0.5, 0), (0, 1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[wiring]\n\ntriger_pin = 17", "line 3: wiring.triger_pin: unknown key"),
        ("[wiring]\ntrigger_pin = 20\nsync_pin = 20", "line 3: wiring.sync_pin: GPIO 20 is used twice"),
        (
            "[wiring]\nfull_scale_ma = 60\n[limits]\nceiling_ma = 80",
            "line 4: limits.ceiling_ma: .* at most 60",
        ),
        ("[limits]\nceiling_ma = nan", "line 2: limits.ceiling_ma"),
        ("[limits]\nceiling_ma = 80,5", "line 2: .* with a point"),
        ("[wiring]\ntrigger_pin = 4", "line 2: wiring.trigger_pin"),
        ("version = 2", "format version 2"),
    ],
)
def test_a_bad_configuration_is_refused_by_line_and_key(tmp_path, text, words):
    (path := tmp_path / "unit.toml").write_text(text)
    with pytest.raises(FootliftError, match=words):
        load_config(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_from_a_windows_editor_is_read_like_any_other(tmp_path, encoding):
    (path := tmp_path / "unit.toml").write_bytes(
        "# 300 µs\r\n[limits]\r\nceiling_ma = 60\r\n".encode(encoding)
    )
    assert load_config(path).limits.ceiling_ma == 60


def test_changed_wiring_undoes_the_commissioning_and_comments_are_kept(tmp_path):
    (path := tmp_path / "unit.toml").write_text("# Bed 4\n")
    save_config(path, commissioned(UnitConfig(), simulated=True))
    assert load_config(path).is_commissioned(simulated=True)
    assert not load_config(path).is_commissioned(simulated=False)
    assert "# Bed 4" in path.read_text()
    path.write_text(path.read_text().replace("trigger_pin = 17", "trigger_pin = 18"))
    assert not load_config(path).is_commissioned(simulated=True)


@pytest.mark.parametrize("text", ["", "\ufeff\r\n", "# Bed 1\n", "[wiring]\n"])
def test_an_empty_configuration_does_not_raise_the_ceiling(tmp_path, text):
    folder = DataFolder(tmp_path)
    (folder.run / "pulser").mkdir(parents=True)
    folder.config.write_text("[limits]\nceiling_ma = 40\n")
    starting_config(folder, "pulser")
    folder.config.write_text(text)
    config, problem = starting_config(folder, "pulser")
    assert (config.limits.ceiling_ma, problem.startswith("unit.toml is empty")) == (40, True)
