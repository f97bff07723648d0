import bz2
import gzip
import lzma
import shutil
import subprocess
import zipfile

import pandas as pd
import pyreadstat
import pytest
import rdata
import xlsxwriter
import xlwt
from hypothesis import given, strategies as st

from reliability_report.read import limits
from reliability_report.read.formats import load, workbook
from tests.read.samples import CSV, FRAME, HEADER, ROWS, notes, read, refusal, rows

EUROPEAN = CSV.replace(",", ";").replace(".", ",")
LINES = CSV.splitlines()


def each_line(change):
    return "\n".join(map(change, LINES))


TEXT_FORMS = {
    "plain": CSV,
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "single spaces": CSV.replace(",", " "),
    "padded right": each_line(lambda line: "".join(f"{cell:<10}" for cell in line.split(","))),
    "padded left": each_line(lambda line: "".join(f"{cell:>10}" for cell in line.split(","))),
    "padded tabs": each_line(lambda line: "\t".join(f"{cell:>10}" for cell in line.split(","))),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "windows": CSV.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CSV.replace("\n", "\r").encode("mac_roman"),
    "decomposed accents": CSV.replace("ë", "e\u0308"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands commas": CSV.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "excel's hint": "sep=;\n" + EUROPEAN,
    "unicode minus": CSV.replace("-", "−"),
    "exponents": FRAME.to_csv(index=False, float_format="%.6E"),
    "titles": 'Study "A, export of 5.1.2024\nwindow:,0,100\n\n' + CSV,
    "empty rows": "\n" + CSV.replace("\n010", "\n,,,\n  \n010") + ",,,\n\n",
    "empty columns": each_line(lambda line: "," + line.replace(",", ",,", 1) + ","),
    "header case and padding": CSV.replace(LINES[0], " ID ,Group,EVENT , Meas"),
    "spaces after commas": CSV.replace(",", ", "),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "r's write.csv": FRAME.set_axis(range(1, 7)).to_csv(quoting=2),
    "r's write.table": FRAME.set_axis(range(1, 7)).to_csv(sep=" ", quoting=2, index_label=False),
    "files joined end to end": CSV.replace("\n010", f"\n{LINES[0]}\n010", 1),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_text_in_any_form_gives_the_same_scores(file, form):
    assert rows(read(file, TEXT_FORMS[form])) == ROWS


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("trials")
    for r, row in enumerate([HEADER, *ROWS]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(path)


def for_r(frame):
    return frame.astype(dict.fromkeys(HEADER[:3], object))


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False, engine="xlsxwriter", startrow=2, startcol=1),
    "xls": write_xls,
    "ods": lambda path: FRAME.to_excel(path, index=False, engine="odf"),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "dta": lambda path: FRAME.to_stata(path, write_index=False, version=118),
    "rds": lambda path: rdata.write_rds(path, for_r(FRAME)),
    "rda": lambda path: rdata.write_rda(path, {"trials": for_r(FRAME)}),
    "parquet": lambda path: FRAME.to_parquet(path),
}


@pytest.mark.parametrize("extension", WRITERS)
def test_every_format_gives_the_same_scores_under_any_name(tmp_path, extension):
    WRITERS[extension](path := tmp_path / f"t.{extension}")
    (folder := tmp_path / "Études [copy 2]").mkdir()
    assert rows(read(path.rename(folder / f"my trials.{extension.upper()}"))) == ROWS


@pytest.mark.parametrize("extension", WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, extension):
    WRITERS[extension](path := tmp_path / f"t.{extension}")
    assert path.name in refusal(path, path.read_bytes()[: path.stat().st_size // 3])


def test_the_sheet_with_the_data_is_found_and_a_tie_is_the_users_to_break(tmp_path):
    def write(**sheets):
        with pd.ExcelWriter(path, engine="xlsxwriter") as book:
            for name, frame in sheets.items():
                frame.to_excel(book, sheet_name=name, index=False)

    path = tmp_path / "t.xlsx"
    write(notes=pd.DataFrame({"Read me": ["recorded in 2024"]}), ern=FRAME)
    assert notes(read(path), "sheet") == [(0, "ern")]
    write(pe=FRAME.assign(meas=range(6)), ern=FRAME)
    assert "several sheets: pe, ern. Choose one, as in `sheet: pe`" in refusal(path)
    assert rows(read(path, sheet="ERN")) == ROWS
    assert "Did you mean 'ern'?" in refusal(path, sheet="enr")


def test_one_of_several_data_frames_is_chosen_like_a_sheet(tmp_path):
    rdata.write_rda(path := tmp_path / "t.rda", {"pe": for_r(FRAME.assign(meas=0.5)), "ern": for_r(FRAME)})
    assert "several data frames" in refusal(path)
    assert rows(read(path, sheet="ern")) == ROWS


def test_an_id_merged_over_its_trials_holds_for_them_all(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "meas"])
        sheet.merge_range("A2:A3", 7)
        sheet.merge_range("A4:A5", 8)
        sheet.write_column(1, 1, [1, 2, 3, 5])
    assert rows(read(path), "person", "score") == [["7", 1], ["7", 2], ["8", 3], ["8", 5]]


def test_spss_value_labels_name_the_levels_and_declared_missing_values_are_missing(tmp_path):
    frame = pd.DataFrame({"id": [1.0] * 3 + [2.0] * 3, "group": 1.0, "meas": [1, 2, 55, 3, 5, 8.5]})
    labels, missing = {"group": {1: "HC", 2: "OCD"}}, {"meas": [55]}
    pyreadstat.write_sav(
        frame, path := tmp_path / "t.sav", variable_value_labels=labels, missing_ranges=missing
    )
    data = read(path, keep={"group": "1"})
    assert rows(data, "person", "group", "score")[:3] == [["1", "HC", 1], ["1", "HC", 2], ["2", "HC", 3]]
    assert notes(data, "empty") == [(1,)]


def test_a_guessed_code_page_is_noted_and_can_be_named(file):
    text = CSV.replace("None", "Контроль").replace("ë", "e")
    guessed = read(file, text.encode("cp1251"))
    assert notes(guessed, "encoding") == [(0, "cp1251", "Контроль")]
    named = read(file, text.replace("Контроль", "Łódź").encode("cp1250"), encoding="cp1250")
    assert "Łódź" in set(named.scores["group"])
    assert not notes(named, "encoding")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no table"),
        ("1,2.5\n1,3.5\n2,4.5\n2,1.5", "add a first row of column names"),
        (LINES[0], "has column names but no rows"),
        (b"\x00\x01\x02\xff" * 50, "neither text nor a known kind of table"),
        (CSV.replace("2.25", "2,25"), "Row 3 of t.csv has 5 cells, but the header has 4"),
        (CSV.replace("010,NA,error,4", '"010,NA,error,4'), "Row 5 of t.csv has a quotation mark"),
        (CSV.replace(",", " ").replace("010 NA error 4", "010 error 4"), "Row 5 of t.csv has 3 cells"),
        (CSV.replace("event", "meas"), "2 columns are called 'meas'"),
        (
            CSV.replace("ë", "ël").encode() + "Zoël,None,error,1".encode("cp1252"),
            "UTF-8 text, except in line 8",
        ),
    ],
)
def test_a_broken_file_is_refused_with_the_place(file, content, message):
    assert message in refusal(file, content)


def test_fixed_width_text_may_have_empty_cells_and_spaces_in_labels(file):
    text = "id   event     meas\na    no go      1.5\na    no go\na    no go      2.5\nb    no go     -3.0\n"
    assert rows(read(file, text), "event", "score") == [["no go", 1.5], ["no go", 2.5], ["no go", -3]]


def test_a_missing_file_suggests_the_one_beside_it(tmp_path):
    (tmp_path / "trials.csv").write_text(CSV)
    assert "Did you mean 'trials.csv'?" in refusal(tmp_path / "trails.csv")


def test_a_zipped_table_is_to_be_unpacked(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("trials.csv", CSV)
    assert "Unpack it" in refusal(file)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_what_r_itself_saves_with_factors_dates_and_scaled_columns(tmp_path):
    code = """d <- data.frame(id = factor(rep(c("007", "b"), each = 2)), time = as.Date("2024-01-05") + 0:1)
        d$meas <- scale(c(1, NA, 3, 5)); saveRDS(d, "t.rds")"""
    (tmp_path / "save.R").write_text(code)
    subprocess.run(["Rscript", "save.R"], cwd=tmp_path, check=True)
    assert rows(read(tmp_path / "t.rds"), "person", "occasion", "score") == [
        ["007", "2024-01-05", -1],
        ["b", "2024-01-05", 0],
        ["b", "2024-01-06", 1],
    ]


def test_eeg_given_as_a_table_points_to_epochs(tmp_path):
    assert "`epochs`" in refusal(tmp_path / "s1-epo.fif", b"x")


@pytest.mark.parametrize("extension", ["csv", "xlsx", "sav", "parquet", "rds"])
def test_too_many_rows_are_refused(tmp_path, monkeypatch, extension):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    WRITERS.get(extension, FRAME.to_csv)(path := tmp_path / f"t.{extension}")
    assert "more than 5 rows, which is the limit" in refusal(path)


def test_what_unpacks_beyond_the_limit_is_refused(file, monkeypatch):
    for module in (load, workbook):
        monkeypatch.setattr(module, "MAX_BYTES", 10_000)
    assert "10,000 bytes when unpacked" in refusal(file, gzip.compress(CSV.encode() * 100))
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    assert "10,000 bytes when unpacked" in refusal(file)


def test_a_stray_cell_in_a_sheets_far_corner_is_refused_before_the_sheet_is_allocated(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "id")
        sheet.write("XFD1048576", 1)
    assert "cells, which is the limit" in refusal(path)


LABELS = st.text("abéЖ07 ,;\"'|=#-", min_size=1, max_size=6).map(lambda text: "s" + " ".join(text.split()))


@given(
    persons=st.lists(LABELS, min_size=2, max_size=4, unique=True),
    values=st.lists(st.floats(-50, 50).map(lambda x: x + 0.00001), min_size=12, max_size=12, unique=True),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from(["", "Export\n\n"]),
)
def test_any_table_reads_back_exactly(tmp_path_factory, persons, values, marks, encoding, ending, title):
    written = [[person, values[3 * i + t]] for i, person in enumerate(persons) for t in range(3)]
    frame = pd.DataFrame(written, columns=["subject", "meas"])
    text = title + frame.to_csv(index=False, sep=marks[0], decimal=marks[1], lineterminator=ending)
    data = read(tmp_path_factory.mktemp("table") / "t.csv", text.encode(encoding), missing=[])
    assert sorted(rows(data, "person", "score")) == sorted(written)
