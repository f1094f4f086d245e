import contextlib

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from plif.errors import InputError
from plif.io import atomic_path, read_own_table, read_table, read_toml, write_table

CLEAN = "condition,vsg_m_s,pressure_kpa,temperature_c\n007,26.4,101.5,20\ndébit,0.5,1250,\n"
EXPECTED = pd.DataFrame(
    {
        "condition": ["007", "débit"],
        "vsg_m_s": [26.4, 0.5],
        "pressure_kpa": [101.5, 1250],
        "temperature_c": [20, np.nan],
    }
)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]


def read(path, content=None, encoding="utf-8"):
    if content is not None:
        path.write_bytes(content.encode(encoding))
    return read_table(path, numbers=list(EXPECTED)[1:], texts=["condition"], required=["condition"])


def assert_clean(table):
    assert_frame_equal(table[list(EXPECTED)].reset_index(drop=True), EXPECTED, check_exact=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end, tmp_path):
    table = read(tmp_path / "a.csv", CLEAN.replace("\n", end), encoding)
    assert_clean(table)
    assert list(table.index) == [2, 3] and bool(table.attrs["warnings"]) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "content",
    [
        SEMICOLONS,
        SEMICOLONS.replace("1250", "1.250"),
        SEMICOLONS.replace("1250", "1\u202f250,0"),
        SEMICOLONS.replace(";", "\t"),
        CLEAN.replace("26.4", "\uff12\uff16\uff0e\uff14"),
        "sep=;\n" + SEMICOLONS,
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("1250", '"1,250"').replace("007", '="007"').replace("0.5", "5E-1"),
        CLEAN.replace("\n", ",,\n,,,,,\n\n"),
        CLEAN.replace("1250,", "1250,n/a") + "# a note\n" + CLEAN.partition("\n")[0],
        "Flow loop, March; condition of the rig: good\nCondition,good\n\n" + CLEAN,
        "CONDITION,Vsg (m/s),Pressure [kPa],Temperature (°C)\n" + BODY,
        " Condition ,V_sg m s-1,pressure_kpa (kPa),TemperatureC\n" + BODY,
        "condition,vsg,pressure,temperature\n,m/s,[kPa],°C\n" + BODY,
        "condition,vsg_m_s,pressure_kpa,temperature_c\n-,m/s,kPa,°C\n" + BODY,
        "condition,vsg (cm/s),pressure_bar,temperature (K)\n007,2640,1.015,293.15\ndébit,50,12.5,\n",
        "note,condition,vsg_m_s,pressure (MPa),temperature (°F)\na;b,007,26.4,0.1015,68\n,débit,0.5,1.25\n",
    ],
)
def test_tables_as_people_save_them(content, tmp_path):
    assert_clean(read(tmp_path / "a.csv", content))


def test_utf_8_with_a_stray_byte_keeps_its_accents(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"20 \xb0C\n" + CLEAN.encode())
    assert_clean(read(tmp_path / "a.csv"))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the rig"])
    sheet = book.create_sheet("Runs")
    for row in [["Title"], [], list(EXPECTED), [7, 26.4, "101,5", 20, "a note"], [], ["débit ", 0.5, 1250]]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    table = read(tmp_path / "a.xlsx")
    assert_clean(table)
    assert list(table.index) == [4, 6]
    sheet["B6"] = "=1/2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="row 6, column vsg_m_s: the formula"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("condition,vsg_m_s\na,1\nb,fast", "row 3, column vsg_m_s: 'fast' is not a number"),
        ("condition,vsg_m_s\na,inf", "row 2, column vsg_m_s"),
        ("condition,vsg_m_s\na,1e999", "row 2, column vsg_m_s"),
        ("condition,vsg_m_s\na,26,4", "row 2: it has more cells"),
        ('condition,vsg_m_s\na,"1,250"', "row 2, column vsg_m_s: '1,250' may mean 1.25 or 1250"),
        ("condition;vsg_m_s\na;1.250", "may mean"),
        ("condition\tvsg_m_s\na\t1.499,5\nb\t2.100", "row 3.*may mean"),
        ("condition;vsg_m_s\na;0.5\nb;2,100", "row 3.*may mean"),
        ('condition,vsg_m_s\n"a,1\nb,2\n', "row 2: a quote"),
        ("condition,vsg (furlongs)\na,1", r"column vsg \(furlongs\): its unit"),
        ("condition,vsg_m_s (cm/s)\na,1", "contradicts"),
        ("condition,vsg_m_s\n,cm/s\na,1", "contradicts|not a number"),
        ("condition,pressure (psig)\na,1", "its unit"),
        ("condition,pressure\na,1", "gives no unit"),
        ("condition,vsg_m_s,Vsg (m/s)\na,1,2", "Keep one"),
        ("name,vsg_m_s\na,1", "no column condition"),
        ("a,1\nb,2", "no column condition"),
        ("", "is empty"),
        ("PK\x03\x04", "not an Excel workbook"),
        ("abc\0def ghi", "not a text file"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_place(content, message, tmp_path):
    with pytest.raises(InputError, match=rf"a\.csv.*({message})"):
        read(tmp_path / "a.csv", content)


def test_a_percent_sign_is_a_unit_and_surface_tension_is_no_length(tmp_path):
    path, numbers = tmp_path / "a.csv", ("holdup", "surface_tension_n_m")
    path.write_text("holdup (-),Surface tension (mN/m)\n0.1,72\n")
    assert read_table(path, numbers=numbers).iloc[0].tolist() == [0.1, 0.072]
    for content in ("Holdup (%)\n0.8", "holdup,surface_tension_n_m\n%,N/m\n0.8,0.07"):
        path.write_text(content)
        with pytest.raises(InputError, match="its unit cannot be converted"):
            read_table(path, numbers=numbers)
    path.write_text("holdup,Surface tension (N/cm)\n0.1,0.00072\n")
    with pytest.raises(InputError, match="its unit cannot be converted"):
        read_table(path, numbers=numbers)


def test_a_misspelt_column_is_reported_and_other_columns_stay_text(tmp_path):
    table = read(tmp_path / "a.csv", "condition,presure_kpa,Operator\na,1,007")
    assert table.Operator.tolist() == ["007"]
    assert ["'presure_kpa'" in w and "pressure_kpa" in w for w in table.attrs["warnings"]] == [True]


def test_damaged_tables_and_settings_give_only_our_error(tmp_path):
    random, path, refused = np.random.default_rng(0), tmp_path / "a.csv", 0
    for original in (CLEAN.encode(), SEMICOLONS.encode("utf-16"), b'[film]\nname = "a"\nsize_mm = 0.5\n'):
        for _ in range(150):
            data = bytearray(original[: random.integers(1, 2 * len(original))])
            data[random.integers(len(data))] = random.choice([*b'",;\n\0(=', random.integers(256)])
            path.write_bytes(data)
            try:
                (read_toml if original.startswith(b"[") else read)(path)
            except InputError as error:
                refused += "a.csv" in str(error)
    assert 100 < refused < 450


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_in_any_encoding(encoding, tmp_path):
    (tmp_path / "a.toml").write_bytes("# µm\r\n[a]\r\nb\u00a0= 'é\u00a0x' \r\nc = \"d\\\\new\"".encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"a": {"b": "é\u00a0x", "c": "d\\new"}}


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("a = 0,125", "decimal point"),
        ("a = 0.125 mm", "number alone"),
        ("a = .5", "zero before"),
        ("a = True", "lower case"),
        ("a = \u201cleft\u201d", "straight quotes"),
        ("a = left", "quotes"),
        (r'a = "C:\data\x"', "single quotes"),
        (r'a = "data\flat.tif"', "single quotes"),
    ],
)
def test_toml_faults_name_the_line_and_the_remedy(line, remedy, tmp_path):
    (tmp_path / "a.toml").write_text(f"[section]\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=rf"a\.toml, line 2.*{remedy}"):
        read_toml(tmp_path / "a.toml")


TEXT = st.sampled_from(["007", "NA", "nan", "", " ", "=1+1", "'=a", "-5", "True", "a\r\nb"]) | st.text("ab'=,\" é\n")


@given(st.lists(st.tuples(TEXT, st.floats(), st.integers(-(2**63), 2**63 - 1), st.booleans()), min_size=1))
def test_own_tables_come_back_unchanged(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "own.csv"
    table = pd.DataFrame(rows, columns=["condition", "x_mm", "frame", "converged"])
    write_table(table, path)
    first = path.read_bytes()
    assert_frame_equal(read_own_table(path), table, check_exact=True)
    write_table(read_own_table(path), path)
    assert path.read_bytes() == first


def test_own_tables_are_plain_and_safe_in_a_spreadsheet(tmp_path):
    write_table(pd.DataFrame({"condition": ["=1+1", "007"], "x_mm": [np.nan, -0.1]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"condition,x_mm\n'=1+1,\n007,-0.1\n"
    write_table(pd.DataFrame(columns=["condition", "x_mm"]), tmp_path / "a.csv")
    empty = read_own_table(tmp_path / "a.csv")
    assert list(empty) == ["condition", "x_mm"] and empty.empty and empty.x_mm.dtype == float
    (tmp_path / "a.csv").write_text("condition;x_mm\na;0,5\n")
    with pytest.raises(InputError, match="not as plif wrote it"):
        read_own_table(tmp_path / "a.csv")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    with contextlib.suppress(KeyboardInterrupt), atomic_path(tmp_path / "a") as temporary:
        temporary.write_text("new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "page"), [("тёмный", "cp1251"), ("přítok", "cp1250"), ("暗表", "cp932"), ("à", "cp850")]
)
def test_toml_in_a_code_page_is_read_by_its_paths_or_refused(name, page, tmp_path):
    (tmp_path / "a.toml").write_bytes(f'# {name}\nwall = "left"'.encode(page))
    assert read_toml(tmp_path / "a.toml") == {"wall": "left"}
    (tmp_path / "a.toml").write_bytes(f'\ndark = "{name}"'.encode(page))
    with pytest.raises(InputError, match=r"line 2.*Save it as UTF-8"):
        read_toml(tmp_path / "a.toml")
    (tmp_path / name).mkdir()
    assert read_toml(tmp_path / "a.toml") == {"dark": name}


def test_a_row_of_dashes_is_no_row(tmp_path):
    (tmp_path / "a.csv").write_text("```csv\nrun,frame\n-,[-]\na,-3\n```\n")
    assert read_table(tmp_path / "a.csv", numbers=["frame"], texts=["run"]).to_numpy().tolist() == [["a", -3]]
