"""Every format and layout of a log gives the same trace."""

import bz2
import csv
import datetime
import gzip
import io
import json
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queuesim as qs
from queuesim.basics import limits
from queuesim.files.tables import text_table

pytestmark = pytest.mark.filterwarnings("error::queuesim.files.account.LogWarning")
CSV = b"at,work\n2025-06-02 10:00:00,30\n2025-06-02 10:01:30,4.5\n2025-06-03 10:00:00,700\n"
NAMES = {"time": "at", "service": "work"}
TRACE = qs.Trace(time=[0, 90, 86_400], service=[30, 4.5, 700])


def read(content, **options):
    return qs.read_trace(
        io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content), **options or NAMES
    )


def frame():
    return pd.read_csv(io.BytesIO(CSV), parse_dates=["at"])


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", content)
    return buffer.getvalue()


def workbook(number_format=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if number_format else ():
            cell.number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files_and_their_limit(pack, monkeypatch):
    assert read(pack(CSV)) == TRACE
    with pytest.raises(qs.InputError, match="damaged"):
        read(pack(CSV)[:-20])
    monkeypatch.setattr(limits, "LOG_BYTES", 5000)
    with pytest.raises(qs.InputError, match="larger than the limit .* when unpacked"):
        read(pack(CSV * 100))


def test_a_stream_too_long_to_keep_on_trust_is_read_whole(monkeypatch):
    monkeypatch.setattr("queuesim.files.unpacking._PIECE", 16)
    monkeypatch.setattr("queuesim.files.unpacking._KEPT_ON_TRUST", 40)
    assert read(gzip.compress(CSV)) == TRACE


@pytest.mark.parametrize(
    "text",
    [
        "at work\n2025-06-02T10:00:00 30\n2025-06-02T10:01:30   4.5\n# a remark\n2025-06-03T10:00:00 700\n",
        "# at work\n2025-06-02T10:00:00 30\n2025-06-02T10:01:30 4.5\n2025-06-03T10:00:00 700",
        "at work\n2025-06-02 10:00:00 30\n2025-06-02 10:01:30 4.5\n2025-06-03 10:00:00 700\n",
        "Report of work at the desk\n\n"
        "Full name                   at   work\n"
        "Ann Lee    2025-06-02 10:00:00     30\n"
        "           2025-06-02 10:01:30    4.5\n"
        "Zoë        2025-06-03 10:00:00    700\n",
        "   who                  at work\n"
        "------ ------------------- ----\n"
        "a b c  2025-06-02 10:00:00   30\n"
        "       2025-06-02 10:01:30  4.5\n"
        "d      2025-06-03 10:00:00  700\n",
        "|at|work|\n|---|--:|\n| 2025-06-02 10:00 | 30 |\n| 2025-06-02 10:01:30 | 4.5 |\n| 2025-06-03 10:00 | 700 |",
        'at\twork\tq\n2025-06-02 10:00\t30\t"hi\n2025-06-02 10:01:30\t4.5\t"a" b\n2025-06-03 10:00\t700\t5"\n',
        'at\twork\tq\n2025-06-02 10:00\t30\t"two\nlines"\n2025-06-02 10:01:30\t4.5\t"a\tb"\n2025-06-03 10:00\t700\t\n',
        f'at,work,q\n2025-06-02 10:00,30,{"x" * 200_000}\n2025-06-02 10:01:30,4.5,"{"y" * 200_000}\n"\n'
        "2025-06-03 10:00,700,\n",
        frame().to_json(orient="records", lines=True, date_format="iso"),
        frame().to_json(orient="records", indent=1, date_format="iso"),
        frame().to_string(),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_layouts_of_text(text):
    assert read(text) == TRACE


@pytest.mark.parametrize("mark", [",", ";", "\t", "  "])
@pytest.mark.parametrize("top", ["", "# made by hand\n", "id,at,work\n"])
def test_columns_by_number_with_or_without_a_header(mark, top):
    text = (top + "a,2,30\nb,3,4.5\nc,8,2\n").replace(",", mark)
    for time, service in ((2, 3), ("2", "3")):
        assert read(text, time=time, service=service) == qs.Trace(time=[2, 3, 8], service=[30, 4.5, 2])


def test_a_row_of_data_is_never_the_header():
    with pytest.raises(qs.InputError, match="by its number"):
        read("1000 2.5\n1001 3\n", time="1000", service="2.5", delimiter=" ")
    assert read("0,1\n5,7\n6,8\n", time="0", service="1").service.tolist() == [7, 8]
    with pytest.warns(UserWarning, match="header=False"):
        read("1,2\n5,7\n", time="1", service="2")
    assert len(read("1,2\n5,7\n", time="1", service="2", header=False)) == 2


@pytest.mark.parametrize("header", ["Time in  Time served", "Time in Time served"])
def test_names_with_spaces_over_unaligned_rows(header):
    assert read(f"{header}\n1 2\n30 4\n", time="time in", service="Time served") == qs.Trace(
        time=[1, 30], service=[2, 4]
    )


def test_a_web_servers_log():
    line = '10.0.0.1 - - [02/Jun/2025:10:00:{} +0200] "GET /a b HTTP/1.1" 200 {}\n'
    trace = read(line.format("00", 512) + line.format("07", 64), time=4, size=7, where={6: 200})
    assert trace == qs.Trace(time=[0, 7], size=[512, 64])


def test_the_standard_workload_format():
    jobs = [(1, 5, 2, 40, 16), (2, 9, 0, -1, 4), (3, 70, 11, 8, 2)]
    text = "; Computer: none\n" * 300 + "".join(" ".join(map(str, [*job, *[-1] * 13])) + "\n" for job in jobs)
    with pytest.warns(UserWarning, match=r"1 bad row was skipped \(line 302\)"):
        trace = read(text, time="Submit Time", service="run", wait=3, size="processors", skip_bad_rows=True)
    assert trace == qs.Trace(time=[5, 70], service=[40, 8], wait=[2, 11], size=[16, 2])


def test_json_keys_may_be_nested_late_or_long():
    rows = [{"t": 1_750_000_000_000_000_001 + n, "use": {"tokens": n}} for n in range(150)]
    text = "\n".join(map(json.dumps, [*rows, {"t": 1_750_000_000_000_000_200, "use": {"tokens": 9}, "tag": "x"}]))
    assert read(text, time="t", size="use.tokens") == qs.Trace(time=[*range(150), 199], size=[*range(150), 9])
    assert len(read(text, time="t", where={"tag": "x"})) == 1
    with pytest.raises(qs.InputError, match="line 151: this is not one whole JSON object"):
        read(text[:-3], time="t")


def test_workbooks():
    rows = [["A title"], [], ["day", "clock", "work"]]
    rows += [[at.date(), at.time(), datetime.timedelta(seconds=work)] for at, work in frame().values]
    options = {"time": ["day", "clock"], "service": "work"}
    assert read(workbook(Notes=[["hello"]], June=rows), **options) == TRACE
    both = workbook(May=rows[:-1], June=rows)
    with pytest.raises(qs.InputError, match="sheet='May' or sheet='June'"):
        read(both, **options)
    assert read(both, sheet="june", **options) == read(both, sheet=2, **options) == TRACE
    with pytest.raises(qs.InputError, match="row 3, column 'work': the value is empty"):
        read(workbook(S=[["at", "work"], [1, 2], [2, None]]))


def test_what_excel_took_for_hours_and_minutes_is_left_open():
    book = workbook("h:mm", S=[["at", "work"], [0, datetime.time(2, 30)]])
    with pytest.raises(qs.InputError, match="service_format='%M:%S'"):
        read(book)
    assert read(book, service_format="%M:%S", **NAMES).service[0] == 150


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: table.set_index("at"),
        lambda table: table.astype(str),
        lambda table: table.astype(object),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.assign(work=pd.to_timedelta(table.work, unit="s")),
        lambda table: table.assign(at=table["at"].dt.tz_localize("Asia/Tokyo")),
        lambda table: table.set_index("at").tz_localize("Asia/Tokyo").work,
        lambda table: table.to_dict("list"),
        lambda table: table.to_records(),
        lambda table: pyarrow.table(table.assign(at=table["at"].dt.tz_localize("Asia/Tokyo"))),
        lambda table: io.BytesIO(table.assign(at=table["at"].dt.tz_localize("Asia/Tokyo")).to_parquet()),
    ],
)
def test_tables_in_memory_and_parquet(change):
    assert qs.read_trace(change(frame()), **NAMES) == TRACE


def test_a_zone_carries_times_over_the_change_to_summer_time():
    column = pd.Series(pd.to_datetime(["2025-03-30 01:59", "2025-03-30 03:01"])).dt.tz_localize("Europe/Paris")
    for time in (column, pd.DatetimeIndex(column), list(column.dt.to_pydatetime())):
        assert qs.Trace(time=time).time.tolist() == qs.read_trace({"t": time}, time="t").time.tolist() == [0, 120]
    with pytest.raises(qs.InputError, match="service holds dates"):
        qs.Trace(time=column, service=column)


@pytest.mark.parametrize(
    ("package", "content"), [("openpyxl", workbook(S=[])), ("pyarrow", frame().to_parquet())], ids=["xlsx", "parquet"]
)
def test_a_missing_reader_names_its_install_command(package, content, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(qs.InputError, match=f"pip install {package}"):
        read(content)


def test_the_limit_applies_to_unpacked_parquet(monkeypatch):
    content = pd.DataFrame({"at": np.zeros(10_000)}).to_parquet()
    monkeypatch.setattr(limits, "LOG_BYTES", 20_000)
    with pytest.raises(qs.InputError, match="when unpacked"):
        read(content, time="at")


@given(
    st.lists(
        st.tuples(st.floats(0, 1e7), st.text('ab ,;"\né', max_size=5), st.floats(0, 1e30)), min_size=1, max_size=20
    ),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([8, 64, 4096]),
)
@pytest.mark.filterwarnings("ignore::queuesim.files.account.LogWarning")
def test_what_the_csv_module_writes_comes_back_to_the_last_bit(rows, quoting, block):
    csv.writer(text := io.StringIO(), quoting=quoting).writerows([("at", "note", "work"), *rows])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_table, "_BLOCK", block)
        trace = read(text.getvalue())
    assert trace == qs.Trace(time=[row[0] for row in rows], service=[row[2] for row in rows])


def test_long_decimals_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(1)
    numbers = (rng.random(70_000) * 10.0 ** rng.integers(-4, 17, 70_000)).tolist()
    texts = [*map(repr, numbers), "9007199254740993", "0.500000000000000166533", "4503599627370497.5"]
    assert read("at,work\n" + "".join(f"1,{text}\n" for text in texts)).service.tolist() == list(map(float, texts))
