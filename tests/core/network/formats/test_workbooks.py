"""Excel and OpenDocument workbooks, as openpyxl and odfpy write them."""

import io
import zipfile

import pandas as pd
import pytest

from h2swarm.core.network.formats.limits import Limit

PATH = [("1", "Paris, TX", 1.5), ("Paris, TX", "#7", 0.1 + 0.25)]
EDGES = [["source", "target", "weight"], [1, *PATH[0][1:]], list(PATH[1])]
both = pytest.mark.parametrize("engine", ["openpyxl", "odf"])


def book(engine, **sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine=engine) as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


def edited(data, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new, 1))
    return file.getvalue()


@both
def test_a_sheet_is_a_table_like_any_other(opened, engine):
    titled = [["Links", *[None] * 3], [None] * 4, *([None, *row] for row in EDGES)]
    assert (
        opened(
            book(engine, notes=[["Read me"]], one=titled, empty=[]), "download", inputs=[1]
        ).edges
        == PATH
    )
    matrix = [[None, "a", "b"], ["a", None, 2.5], ["b", 2.5, None]]
    assert opened(book(engine, one=matrix), inputs="a").edges == [("a", "b", 2.5)]
    places = [["name", "x", "y"], ["a", 0, 0], ["b", 0.5, 0]]
    assert opened(book(engine, one=places), inputs="a", radius=1).edges == [("a", "b", 1)]


@both
def test_one_of_several_sheets_is_picked(opened, refusal, engine):
    data = book(engine, Nodes=[["a", "b"]], Edges=EDGES)
    assert "'Nodes', 'Edges'. Pick one with --sheet" in refusal(data, inputs=[1])
    assert "Did you mean 'Edges'" in refusal(data, inputs=[1], sheet="edges")
    assert opened(data, inputs=[1], sheet="Edges").edges == PATH


@pytest.mark.parametrize(
    ("engine", "cell", "shown"),
    [("openpyxl", "#N/A", "#ERROR"), ("openpyxl", "=1+1", "#UNCOMPUTED")],
)
def test_a_cell_without_a_value_is_not_taken_for_zero(refusal, engine, cell, shown):
    matrix = [[None, *"abc"], ["a", 0, 1, cell], ["b", 1, 0, 1], ["c", cell, 1, 0]]
    assert shown in refusal(book(engine, one=matrix), inputs="a")


def test_a_formula_gives_its_saved_value(opened):
    data = edited(book("openpyxl", one=[["a", "b", "=1+1"]]), b"<v />", b"<v>2</v>")
    assert opened(data, inputs="a").edges == [("a", "b", 2)]


@pytest.mark.parametrize(
    ("engine", "old", "new"),
    [
        ("openpyxl", b'r="C3"', b'r="XFD1048576"'),
        ("odf", b"<table:table-row>", b'<table:table-row table:number-rows-repeated="99999999">'),
    ],
)
def test_a_small_file_with_a_vast_sheet_is_refused(refusal, engine, old, new):
    assert "which is the limit" in refusal(edited(book(engine, one=EDGES), old, new))


@both
def test_the_limits_hold_and_damage_is_refused(refusal, monkeypatch, engine):
    data = book(engine, one=EDGES * 200)
    assert "truncated" in refusal(data[: len(data) // 2])
    monkeypatch.setattr(Limit.BYTES, "most", 2 * len(data))
    assert "once decompressed" in refusal(data)
