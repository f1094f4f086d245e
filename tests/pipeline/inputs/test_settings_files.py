import pytest

import plif
from plif.pipeline.inputs.settings_files import as_settings, from_record, to_record


def load(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    return plif.load_settings(tmp_path / "s.toml")


def test_flags_win_over_the_file_and_the_file_over_defaults(tmp_path):
    load(tmp_path, '[calibration]\nwall = "left"\ndot_spacing_mm = 0.5')
    settings = as_settings(tmp_path / "s.toml", calibration={"wall": "top", "dot_spacing_mm": None})
    assert (settings.calibration.wall, settings.calibration.dot_spacing_mm) == ("top", 0.5)
    assert settings.rig == plif.Settings().rig


def test_paths_count_from_the_file_and_move_with_it(tmp_path):
    settings = load(tmp_path, '[film]\ndark = "dark/0.png"\n[calibration]\nwall_px = [[1, 2], [3, 4]]')
    assert settings.film.dark == tmp_path / "dark/0.png"
    saved = plif.save_settings(settings, tmp_path / "again.toml")
    assert plif.load_settings(saved) == settings
    assert str(tmp_path) not in saved.read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[calibration]\ndot_spacing = 1", r"Did you mean dot_spacing_mm under \[calibration\]"),
        ("wall = 'left'", r"wall under \[calibration\]"),
        ("[calibration]\nwall = 'up'", "calibration.wall = 'up' is wrong"),
        ("[rig]\npipe_diameter_mm = nan", "pipe_diameter_mm"),
        ("format_version = 3", "Upgrade plif"),
        ("[rig", "s.toml"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    with pytest.raises(plif.InputError, match=message):
        load(tmp_path, text)


def test_a_stored_run_keeps_its_values_and_what_was_given(tmp_path):
    record = to_record(plif.Settings().replace(rig={"temperature_c": 20.0}))
    record["settings"]["statistics"]["tolerance"] = 0.123  # as if the default had been another
    settings = from_record(record, tmp_path)
    assert settings.rig.model_fields_set == {"temperature_c"}
    assert settings.statistics.tolerance == 0.123
