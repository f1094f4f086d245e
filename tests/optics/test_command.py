import re

import pytest

RIG = """[optics]
view_angle_deg = 70
sheet_width_mm = 0.2
wall_thickness_mm = 1
bath_refractive_index = 1.333
wall_refractive_index = 1.333
"""


def test_a_rig_is_planned(tmp_path, command):
    (tmp_path / "rig.toml").write_text(RIG + "[rig]\npipe_diameter_mm = 40\n")
    done = command("optics", "--config", tmp_path / "rig.toml", "-o", tmp_path / "plan.png")
    assert done.status == 0 and (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert re.search(r"0\.200 mm +0\.38\d mm +1\.92", done.out)
    assert all(words in done.out for words in ("Thinnest film", "Nearest droplet", "Best view angle"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RIG, "the bore must be stated"),
        (RIG.replace("sheet_width_mm = 0.2", ""), "lacks sheet_width_mm"),
        (RIG + "[calibration]\nwall_refractive_index = 1.49\nliquid_refractive_index = 1.333\n", "Give it once"),
        ("[rig]\npipe_diameter_mm = 20\n", "no [optics]"),
    ],
)
def test_nothing_of_a_rig_is_guessed(tmp_path, command, text, words):
    (tmp_path / "rig.toml").write_text(text)
    done = command("optics", "--config", tmp_path / "rig.toml", "-o", tmp_path / "plan.png")
    assert done.status == 2 and words in " ".join(done.err.split())
