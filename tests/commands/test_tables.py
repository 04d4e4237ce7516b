"""Tables as data: a snapshot with a row for each place, or a record with a row for each step."""
from pathlib import Path

import numpy as np
import pytest
from conftest import refusal, result, run
from meshes import plate, positions, seen, waves

POINTS = plate()[0] + [0, 0, 7]
SERIES = waves(POINTS, 12)
RECORD = np.round(10 * SERIES[:4].T + 50, 3)
FIT = ("--method", "qdeim", "--modes", 1, "--out", "m.h5")


def write_table(name, header, rows, separator=",", **options):
    lines = [separator.join(map(str, row)) for row in rows]
    Path(name).write_text("\n".join([header] * bool(header) + lines) + "\n", **options)
    return name


@pytest.mark.parametrize("header, name, units", [
    ('"u","U:0","U:1","Points:0","Points:1","Points:2"', "U", ""),
    ('"Pressure (Pa)","Velocity[i] (m/s)","Velocity[j] (m/s)","X (m)","Y (m)","Z (m)"',
     "Velocity", "m/s")], ids=["ParaView", "STAR-CCM+"])
def test_snapshots_have_vectors_units_and_coordinates(header, name, units):
    for step, values in enumerate(SERIES.T):
        write_table(f"s{step}.csv", header, np.column_stack([0 * values, values, -values, POINTS]))
    values, table, warnings = seen(30, f"s*.csv:{name}", "--join", "time", ranks=3)
    assert np.array_equal(values, np.stack([SERIES, -SERIES], 1)) and not warnings
    assert np.array_equal(positions(table), POINTS)
    assert [(each["name"], each["units"]) for each in result("info", "m.h5")["quantities"]] == [
        (name + "_x", units), (name + "_y", units)]


def test_snapshots_whose_rows_change_their_order_are_refused():
    for step, values in enumerate(SERIES.T):
        rows = np.column_stack([values, POINTS])
        write_table(f"s{step}.csv", "u,x,y,z", rows[::-1] if step == 7 else rows)
    assert "s7.csv: its mesh is not that of s0.csv" in refusal(
        "fit", "s*.csv:u", "--join", "time", *FIT)


@pytest.mark.parametrize("options", [{}, {"encoding": "utf-8-sig", "newline": "\r\n"},
                                     {"encoding": "utf-16"}, {"newline": "\r"}])
def test_a_record_has_names_and_dates(options):
    rows = [(f"2024-03-01 {hour:02}:00", *row) for hour, row in enumerate(RECORD)]
    write_table("a.csv", 'time,Harbour,"Mill, north",Zürich,T', rows, **options)
    values, table, warnings = seen(4, "a.csv")
    assert np.array_equal(values[:, 0], RECORD.T) and not warnings
    assert table["name"] == ["Harbour", "Mill, north", "Zürich", "T"]
    assert result("info", "m.h5")["clock"]["step"] == 3600


def test_a_record_with_decimal_commas():
    write_table("a.csv", "a;b;c;d", np.char.replace(RECORD.astype(str), ".", ","), ";")
    assert np.array_equal(seen(4, "a.csv")[0][:, 0], RECORD.T)


def test_a_first_row_of_numbers_is_a_header_only_if_it_looks_like_one():
    values, table, warnings = seen(4, write_table("a.csv", "717,402,9,11", RECORD))
    assert np.array_equal(values[:, 0], RECORD.T) and "taken as a header" in warnings
    assert table["name"] == ["717", "402", "9", "11"]
    assert np.array_equal(seen(4, write_table("b.csv", "", RECORD))[0][:, 0], RECORD.T)
    counts = write_table("c.csv", "717,402,909,611", RECORD.astype(int))
    assert "looks like a header" in run("fit", counts, *FIT).stderr


def test_the_index_that_pandas_writes_is_no_place():
    rows = [(number, *row) for number, row in enumerate(RECORD)]
    assert np.array_equal(seen(4, write_table("a.csv", ",a,b,c,d", rows))[0][:, 0], RECORD.T)


def test_empty_cells_and_missing_rows_are_gaps():
    rows = [[f"2024-03-01 {hour:02}:00", *row] for hour, row in enumerate(RECORD) if hour != 5]
    rows[2][1] = ""
    write_table("a.csv", "date,a,b,c,d", rows)
    assert "--gaps fill" in run("fit", "a.csv", "--period", 4, *FIT, status=2).stderr
    assert result("fit", "a.csv", "--period", 4, "--gaps", "fill", *FIT)["filled_values"] == 5


@pytest.mark.parametrize("header", ["a,b,c,d", ""])
def test_a_row_that_starts_with_an_error_of_a_spreadsheet_is_no_comment(header):
    rows = RECORD.tolist()
    rows[0][0], rows[7][0], rows[1][2] = "#DIV/0!", "#WERT!", "#NAME?"
    fitted = result("fit", write_table("a.csv", header, rows), "--gaps", "fill", *FIT)
    assert (fitted["times"], fitted["filled_values"]) == (12, 3)


def test_exports_that_are_no_record_and_no_snapshot_are_refused():
    write_table("cells.csv", "p,q,Cell Type", np.column_stack([SERIES[:, :2], np.full(30, 5)]))
    assert "several variables: p (30), q (30)" in refusal("fit", "cells.csv", *FIT)
    write_table("all.csv", "u,x,y,z", np.column_stack([SERIES.T.ravel(), np.tile(POINTS, (12, 1))]))
    assert "repeat after 30 rows" in refusal("fit", "all.csv:u", *FIT)


@pytest.mark.parametrize("row, cause", [((1.5, 2, "n.a", 4), "line 10: 'n.a' is no number"),
                                        ((1.5, 2, 3), "line 10 has 3 values")])
def test_a_bad_row_is_refused_by_its_line(row, cause):
    write_table("a.csv", "a,b,c,d", [*RECORD[:8], row, *RECORD[8:]])
    assert cause in refusal("fit", "a.csv", *FIT)


def test_rows_for_each_reading_need_a_column_of_stations():
    rows = [(f"2024-03-0{day}", station, day / 2) for day in range(1, 5) for station in range(3)]
    assert "'station'" in refusal("fit", write_table("a.csv", "date,which,value", rows), *FIT)
    assert result("fit", write_table("a.csv", "date,station,value", rows), *FIT)["space"] == 3


def test_a_list_can_name_a_place_with_a_no_break_space():
    np.savetxt("record.csv", RECORD, "%.3f", ",", header="a,b,St\u00a0c,d", comments="",
               encoding="utf-8")
    Path("keep.txt").write_text("St\u00a0c\n", "utf-8")
    assert result("fit", "record.csv", "--keep", "keep.txt", *FIT)["sensors"] == [2]


def test_readings_under_the_sensors_names_have_time_in_their_rows():
    np.save("data.npy", SERIES.reshape(len(SERIES), 3, 4))
    run("fit", "data.npy", "--sensors", 3, "--out", "m.h5")
    run("sample", "m.h5", "data.npy", "--samples", 0, "--out", "log.csv")
    assert "its rows are time steps" in refusal("reconstruct", "m.h5", "log.csv", "--axes",
                                                "space,time", "--out", "f.h5")
