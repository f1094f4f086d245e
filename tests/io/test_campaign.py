import unicodedata

import numpy as np
import pytest

from plif.errors import InputError
from plif.io import find_conditions, open_frames
from plif.io.rates import rates_in_name


@pytest.fixture
def campaign(write, tmp_path):
    def make(*names, table=None, encoding="utf-8"):
        for name in names:
            (tmp_path / name).mkdir(parents=True)
            for index in range(3):
                write.bmp(tmp_path / name / f"f{index}.bmp", np.zeros((4, 4), np.uint8))
        if table:
            (tmp_path / "Conditions.CSV").write_bytes(table.encode(encoding))
        return find_conditions(tmp_path)

    return make


def test_folders_and_stacks_are_conditions_in_natural_order(campaign, write, noise, tmp_path):
    write.tiff(tmp_path / "run 9.tif", noise(3, 8, 8))
    write.mraw(tmp_path / "Run 8.mraw", noise(3, 8, 8))
    write.opencv(tmp_path / "rig.jpg", noise(8, 8))
    for name in ("empty", "old/.plif", "__MACOSX"):
        (tmp_path / name).mkdir(parents=True)
    found = campaign("run 10", "run 11/C001H001", "old/figures")
    assert list(found.paths) == list(found.table.condition) == ["Run 8", "run 9", "run 10", "run 11"]
    assert [len(open_frames(path)) for path in found.paths.values()] == [3] * 4
    assert len(found.warnings) == 2 and "rig.jpg" in found.warnings[0] and "empty" in found.warnings[1]


def test_a_folder_of_images_is_one_condition(campaign, write, noise, tmp_path):
    campaign("a", "a/rejected")
    write.video(tmp_path / "a" / "preview.avi", noise(3, 8, 8))
    found = find_conditions(tmp_path / "a")
    assert found.paths == {"a": tmp_path / "a"} and found.warnings == ()
    frames = open_frames(tmp_path / "a")
    assert len(frames) == 3 and "rejected" in frames.warnings[-1]


@pytest.mark.parametrize(
    ("files", "count"),
    [("r.tif r@0001.tif", 1), ("r_MMStack_Pos0.ome.tif r_MMStack_Pos0_1.ome.tif", 1), ("r_1.tif r_2.tif", 2)],
)
def test_parts_of_one_stack_are_one_condition(files, count, write, noise, tmp_path):
    for name in files.split():
        write.tiff(tmp_path / name, noise(5, 8, 8))
    assert len(find_conditions(tmp_path).paths) == count


@pytest.mark.parametrize("stack", ["rec.cine", "rec.tif"])
def test_a_recording_outweighs_its_copies_and_snapshots(stack, write, noise, tmp_path):
    (write.cine if stack.endswith("cine") else write.tiff)(tmp_path / stack, noise(5, 8, 8))
    for name in ("rec.bmp", "a photo.png"):
        write.opencv(tmp_path / name, noise(8, 8))
    assert find_conditions(tmp_path).paths == {"rec": tmp_path / stack}
    write.video(tmp_path / "rec.avi", noise(2, 8, 8))
    frames = open_frames(tmp_path)
    assert len(frames) == 5 and "a photo.png, rec.avi, rec.bmp" in frames.warnings[0]


def test_a_target_folder_is_no_condition(campaign, tmp_path):
    campaign("a", "calib")
    (tmp_path / "calib" / "target.toml").touch()
    found = find_conditions(tmp_path)
    assert list(found.paths) == ["a"] and "calib" in found.warnings[0]


def test_a_damaged_stack_keeps_its_place(write, noise, tmp_path):
    write.tiff(tmp_path / "b.tif", noise(5, 8, 8))
    (tmp_path / "a.tif").touch()
    assert list(find_conditions(tmp_path).paths) == ["a", "b"]


def test_two_conditions_of_one_name_are_refused(campaign, write, noise, tmp_path):
    write.cine(tmp_path / "a.cine", noise(2, 8, 8))
    with pytest.raises(InputError, match="same name"):
        campaign("a")


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("air1000_water25", (1000, 25)),
        ("1000SLPM_25SLPH", (1000, 25)),
        ("2015-12-11 Water 12,5 Air 700 run2", (700, 12.5)),
        ("run3_25slph-1000 slpm", (1000, 25)),
        ("air_1000SLPM_water_0.5lpm", (1000, 30)),
        ("air1000_water25_2", (1000, 25)),
        ("vsg26.4_vsl0p01", (26.4, 0.01)),
        ("vsg26ms_vsl1cms", (26, 0.01)),
        ("air30scfm_water25", ()),
        ("air1000lpm_water25", ()),
        ("air1,000_water25", ()),
        ("vsg26_4_vsl0_01", ()),
        ("air1000_water0_5", ()),
        ("vsg20_vsl005", ()),
        ("vsg20_vsl5e-3", ()),
        ("air1.2k_water25", ()),
        ("vsg05_vsl0p05", (5, 0.05)),
        ("air0800_water05", (800, 5)),
        ("repair1000_water25", ()),
        ("air1000", ()),
        ("1000_air_25_water", ()),
        ("1000slpm_2_5slph", ()),
        ("air1000_air900_water25", ()),
    ],
)
def test_rates_in_names(name, rates):
    found = rates_in_name(name)
    assert [found[column] for column in sorted(found)] == pytest.approx(rates)


def test_table_wins_over_names_and_names_fill_in(campaign):
    table = "condition,Air flow rate (SLPM),Water (L/h),regime\nair100_water5,500,5.1,ripple\n"
    found = campaign("air100_water5", "air200_water6", table=table)
    assert found.table.to_numpy().tolist() == [["air100_water5", 500, 5.1, "ripple"], ["air200_water6", 200, 6, ""]]
    assert "air_slpm = 500, unlike its name" in found.warnings[-1] and "water_slph" not in found.warnings[-1]


def test_names_match_as_spreadsheets_leave_them(campaign):
    table = "condition;vsg_m_s\n7;1\nNA;2\nDÉBIT;3\n1,5;4\n"
    found = campaign("007", "NA", unicodedata.normalize("NFD", "débit"), "1.50", table=table, encoding="cp1252")
    assert dict(found.table.to_numpy().tolist()) == {"007": 1, "NA": 2, "débit": 3, "1.50": 4}
    assert found.warnings == ()


@pytest.mark.parametrize(("name", "encoding"), [("опыт", "cp1251"), ("přítok", "cp1250"), ("実験表", "cp932")])
def test_folder_names_reveal_the_code_page(name, encoding, campaign):
    found = campaign(name, table=f"condition,vsg_m_s\n{name},3\n", encoding=encoding)
    assert found.table.vsg_m_s.tolist() == [3] and found.warnings == ()


def test_rows_and_folders_without_a_partner_are_reported_with_the_nearest_name(campaign):
    found = campaign("smooth", "wavy", "dry", table="condition,vsg_m_s\nsmoth,1\nwavy,2\ndry,3\n")
    assert "row 2" in found.warnings[0] and "nearest name is 'smooth'" in found.warnings[0]
    assert "'smooth' has no row" in found.warnings[1] and "'smoth'" in found.warnings[1]
    assert found.table.vsg_m_s.isna().tolist() == [False, True, False]


@pytest.mark.parametrize(("rows", "cause"), [("a,1\nA,2", "row 3.*already in row 2"), ("a,1\n,2", "row 3.*empty")])
def test_doubtful_rows_are_refused(rows, cause, campaign):
    with pytest.raises(InputError, match=cause):
        campaign("a", table=f"condition,vsg_m_s\n{rows}")


def test_one_condition_run_alone_keeps_its_row(campaign, tmp_path):
    campaign("a", "b", table="condition,vsg_m_s\na,1\nb,2\n")
    found = find_conditions(tmp_path / "b")
    assert found.table.to_numpy().tolist() == [["b", 2]] and found.warnings == ()
