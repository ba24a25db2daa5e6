import math
import random
import zipfile

import openpyxl
import pytest

from cfdlink.errors import CfdlinkWarning, InputError
from cfdlink.tables import read_table

COLUMNS = {"name": "text", "diameter": "length", "mass_flow": "mass_flow", "oil": "number"}
PLAIN = "name,diameter_mm,mass_flow_kg_h\nDüse,7.5,1800\nb,25.4,\n"
EXPECTED = [{"name": "Düse", "diameter": 0.0075, "mass_flow": 0.5}, {"name": "b", "diameter": 0.0254}]


@pytest.fixture
def read(tmp_path):
    def call(content, encoding="utf-8", **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return read_table(path, COLUMNS, **options)

    return call


@pytest.fixture
def read_sheet(tmp_path):
    def call(rows, percent=None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        if percent:
            book.active[percent].number_format = "0.0%"
        book.save(tmp_path / "table.xlsx")
        return read_table(tmp_path / "table.xlsx", COLUMNS)

    return call


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Name and diameter, as built,,\n,,\n" + PLAIN.replace("\nb", '\n\n,,\n# a 3" remark\nb'),
        "NAME,Diameter [MM],Mass flow (kg/h)\nDüse,7.5,1800\nb,25.4,n/a\n",
        'name,diameter in mm,mass-flow / kg/h,Comment\n"Düse","7,5","1.800,0","two\nlines"\nb,"25,4",,\n',
        "name;diameter;mass_flow\n-;[mm];kg/h\nDüse;7,5;1 800\nb;25,4;\n",
        "name,diameter,mass_flow\nDüse,7.5 mm,500 g/s\nb,1 in\n",
        ",name,diameter_mm,mass_flow_kg_h\n0,Düse,7.5,1800\n1,b,25.4,\n",
        'name,diameter_um,mass_flow_kg_h\nDüse,"7,500","1,800.0"\nb,"25,400",\n',
        PLAIN.replace("\n", ",\n"),
        "# " + PLAIN,
    ],
)
def test_however_it_was_saved(read, text):
    assert read(text).rows == [pytest.approx(row) for row in EXPECTED]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read(PLAIN, encoding).rows == [pytest.approx(row) for row in EXPECTED]


def test_mixed_and_foreign_code_pages(read):
    assert [row["name"] for row in read(PLAIN.encode() + "Stück,1,\n".encode("cp1252")).rows] == ["Düse", "b", "Stück"]
    with pytest.warns(CfdlinkWarning, match="UTF-8"):
        assert read(PLAIN.replace("Düse", "Фильтр"), "cp1251").rows[0]["diameter"] == 0.0075


def test_a_name_that_starts_like_a_comment_is_not_dropped_silently(read):
    with pytest.warns(CfdlinkWarning, match="row 3 is skipped"):
        assert len(read(PLAIN.replace("b,", "#2,")).rows) == 1


def test_places_comments_and_aliases(read):
    table = read("# From the drawing\n\nname,Bore_in\n\na,3/8\n", aliases={"bore": "diameter"})
    assert table.rows[0]["diameter"] == pytest.approx(0.009525)
    assert table.where(0, "diameter").endswith("table.csv, row 5, column Bore_in")
    assert table.comments == ["From the drawing"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("diameter", "diamter"), "row 1, column 2: unknown column 'diamter_mm'. Did you mean 'diameter'"),
        (PLAIN.replace("_mm", "_bar"), "unit of pressure"),
        (PLAIN.replace("_mm", ""), "row 2, column diameter: .*no unit"),
        (PLAIN.replace("25.4", "25..4"), "row 3, column diameter_mm"),
        (PLAIN.replace("25.4,", "25,4,"), "row 3: 4 cells under 3 headings"),
        (PLAIN.replace("7.5", "7,5"), "row 2, column 4: '1800' has no heading"),
        (PLAIN.replace("1800", '"1,800"'), "row 2.*ambiguous"),
        ("name;diameter_mm\na;1.250\n", "ambiguous"),
        ("name;diameter_mm\na;1.250\nb;7,5\n", "ambiguous"),
        ("name,diameter_mm,diameter_in\na,1,1\n", "both give the diameter"),
        ("name,diameter_mm\n,in\na,1\n", "disagree"),
        (PLAIN.replace("Düse", '"Düse'), "row 2.*never closed"),
        (PLAIN.replace("b,", ","), "row 3, column name: the cell is empty"),
        ("diameter_mm\n1\n", "'name' is missing"),
        ("name,diameter_mm\n", "no rows"),
        ("1,2\n", "no header"),
        *((PLAIN.replace("b,", f"{cell},"), "row 3, column 1.*spreadsheet") for cell in ("#DIV/0!", "#N/A", "#NAME?")),
        (PLAIN + "Total,32.9,1800\n", "row 4: 'Total' looks like a summary"),
    ],
)
def test_errors_name_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, required=["name"])


def test_workbook(read_sheet):
    table = read_sheet([["Title"], ["name", "diameter_mm", "oil [%]"], [7, 1.125, 0.03], ["b", 2, 3]], percent="C3")
    expected = [{"name": "7", "diameter": 1.125e-3, "oil": 0.03}, {"name": "b", "diameter": 2e-3, "oil": 0.03}]
    assert table.rows == [pytest.approx(row) for row in expected]
    with pytest.raises(InputError, match="cell B2: the formula has no stored result"):
        read_sheet([["name", "diameter_mm"], ["a", "=1+2"]])


def test_missing_folder_and_oversized_files(tmp_path):
    with (tmp_path / "line.csv").open("wb") as stream:
        stream.truncate(101_000_000)
    for name, message in (("lines.csv", "Did you mean 'line.csv'"), (".", "folder"), ("line.csv", "limit of 100 MB")):
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / name, COLUMNS)


def test_damaged_tables_give_rows_or_an_input_error(read, rounds=500):
    rng, refused = random.Random(0), 0
    for _ in range(rounds):
        data = bytearray(PLAIN.encode())
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = bytes(rng.choices(b'\n\r,;\t "#.-e019/\xff\x00', k=rng.randint(0, 3)))
        try:
            rows = read(bytes(data)).rows
        except InputError:
            refused += 1
        else:
            assert all(math.isfinite(row.get("diameter", 0)) for row in rows)
    assert 0 < refused < rounds


@pytest.mark.parametrize("rest", ["Grand Total,32.9,\n", "Subtotal (2):,32.9,\nc,5,\n", ",32.9,1800\n"])
def test_a_summary_row_is_refused_wherever_it_stands(read, rest):
    with pytest.raises(InputError, match=r"row 4.* looks like"):
        read(PLAIN + rest)


def test_a_direction_may_be_the_mean(tmp_path):
    (path := tmp_path / "table.csv").write_text("direction,zeta\nforward,1\nmean,2\n")
    assert len(read_table(path, {"direction": "text", "zeta": "number"}).rows) == 2


def test_a_dash_is_no_text_and_a_running_number_is_passed_over(read):
    assert read("No.,name,diameter_mm\n1,-,25.4\n").rows == [{"diameter": 0.0254}]


def test_a_row_of_dashes_is_empty(read):
    assert read("name,diameter_mm\n-,-\nb,25.4\n").rows == EXPECTED[1:]


@pytest.mark.parametrize(("prefix", "cell"), [("", "<c><v>1</v></c>"), ("", '<c r="A1"/>'), ("x:", "<x:c></x:c>")])
def test_too_many_cells_are_refused_before_parsing(tmp_path, monkeypatch, prefix, cell):
    monkeypatch.setattr("cfdlink.tables.workbook.MAX_WORKBOOK_CELLS", 1000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:  # a parser would call this archive damaged
        archive.writestr("xl/worksheets/sheet1.xml", f"<{prefix}worksheet>" + cell * 1001)
    with pytest.raises(InputError, match="more than 1000 cells"):
        read_table(tmp_path / "big.xlsx", COLUMNS)
