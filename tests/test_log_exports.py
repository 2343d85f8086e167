"""Logs in the shapes that real systems export."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from test_log_meanings import complaints, read

import queuesim as qs

pytestmark = pytest.mark.filterwarnings("error::queuesim.files.account.LogWarning")
ROWS = [{"t": 0, "s": 4}, {"t": 2.5, "s": 1}]


@pytest.mark.parametrize(
    ("text", "options", "time", "service"),
    [
        ("t,s|0,0 days 00:00:01.500000|1,1 days 01:00:00.250000", {}, [0, 1], [1.5, 90_000.25]),
        ("t,s|2026-03-29 01:59 CET,1|2026-03-29 03:05 CEST,2", {}, [0, 360], [1, 2]),
        ("t,s|Sun Nov 1 01:59:00 EDT 2026,1|Sun Nov 1 01:05:00 EST 2026,2", {}, [0, 360], [1, 2]),
        ("t,e|2026-03-29 00:59 GMT,2026-03-29 02:01 BST", {"service": None, "end": "e"}, [0], [120]),
        ("d,t,s|20260302,23:50:00,1|20260302,25:00:00,2", {"time": ["d", "t"]}, [0, 4200], [1, 2]),
        ("d,t,e|2026-03-02,23:50,0:20", {"time": ["d", "t"], "service": None, "end": ["d", "e"]}, [0], [1800]),
        ("e,s,w|10:05:00,300,0|10:06:00,30,10|10:07:00,400,5", {"time": None, "end": "e", "wait": "w"},
         [0, 15, 320], [300, 400, 30]),
        ("t,e|1:00,1:20|11:50,12:10", {"opens_at": 8.5, "service": None, "end": "e"}, [0, 4200], [1200, 1200]),
        ("d,t,s|2026-03-02,8:00,1|2026-03-02,22:00,2|2026-03-02,9:00,3", {"time": ["d", "t"], "past_midnight": True},
         [0, 3600, 50_400], [1, 3, 2]),
        ("#Version: 1.0|#Fields: d t s|2026-03-02 0:00:01 15|#Date: 2026-03-02|2026-03-02 0:00:04 25",
         {"time": ["d", "t"]}, [0, 3], [15, 25]),
        ('```json|{"t": 0, "s": 4}|{"t": 2, "s": 1}|```', {}, [0, 2], [4, 1]),
    ],
)  # fmt: skip
def test_an_export_gives_its_values(text, options, time, service):
    trace = read(text, **{"time": "t", "service": "s"} | options)
    assert (trace.time.tolist(), trace.service.tolist()) == (time, service)


def test_rows_that_lag_by_hours_begin_no_new_day():
    with pytest.warns(qs.LogWarning, match="lag by hours"):
        trace = read("t|15:00|13:00|18:00|14:00|14:30|23:00|1:00", time="t", past_midnight=True)
    assert (trace.time / 3600).tolist() == [0, 1, 1.5, 2, 5, 10, 12]


def clock_log(minutes):
    return "t|" + "|".join(f"{minute // 60 % 24}:{minute % 60:02}" for minute in minutes)


@given(st.integers(0, 1439), st.lists(st.integers(-719, 719), max_size=8))
def test_past_midnight_keeps_each_row_within_12_hours_of_the_one_above(first, steps):
    minutes = np.cumsum([first, *steps])
    assume((np.diff(minutes // 1440) > 0).any() or np.ptp(minutes // 1440) == 0)
    options = {"time": "t", "time_format": "%H:%M", "past_midnight": True}
    if min(steps, default=0) < -180:
        assert "lag by hours" in complaints(clock_log(minutes), **options)
    with warnings.catch_warnings(action="ignore"):
        assert read(clock_log(minutes), **options).time.tolist() == sorted(60 * (minutes - minutes.min()))


@given(st.integers(0, 1439), st.lists(st.integers(0, 20 * 60), max_size=8))
def test_rows_in_order_are_read_rightly_or_get_the_option_that_does(first, steps):
    minutes = np.cumsum([first, *steps])
    options = {"time": "t", "time_format": "%H:%M", "past_midnight": True}
    assert read(clock_log(minutes), **options, new_day_after=1).time.tolist() == list(60 * (minutes - first))
    if "new_day_after=1." not in complaints(clock_log(minutes), **options):
        assert read(clock_log(minutes), **options).time.tolist() == list(60 * (minutes - first))


@pytest.mark.parametrize(
    "document",
    [
        {"status": "ok", "tags": ["a"], "result": {"rows": ROWS}},
        {"t": [0, 2.5], "s": [4, 1]},
        {"t": {"0": 0, "1": 2.5}, "s": {"0": 4, "1": 1}},
        {"columns": ["t", "s"], "index": [0, 1], "data": [[0, 4], [2.5, 1]]},
    ],
)
def test_one_json_object_may_hold_the_rows(document):
    assert read(json.dumps(document, indent=1), time="t", service="s") == qs.Trace(time=[0, 2.5], service=[4, 1])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("t|2026-10-25 02:50|2026-10-25 02:05|2026-10-25 03:10", {}, "when summer time ends"),
        ("t|2026-03-02 9:00 EST|2026-03-02 9:00 CST", {}, "an offset such as"),
        ("t,e|2026-03-02 9:00 IST,2026-03-02 9:10 UTC", {"end": "e"}, "an offset such as"),
        ("Completed,s|10:05:00,300|10:06:00,30", {"time": "Completed", "service": "s"}, "end='Completed'"),
        ("t|9:00|17:00|9:30|10:00|23:00|1:00", {"past_midnight": True}, "give new_day_after=1."),
        ("t|2026-01|2026-02", {"skip_bad_rows": True}, "Give time_format="),
        ("t,x|,ms|9:00,250", {"service": "x", "skip_bad_rows": True}, "service_unit='ms'"),
        ("t|9:00|14:00", {"opens_at": 8}, "Leave opens_at= out"),
        ("t|1|2", {"opens_at": 8}, "is for clock times"),
        ("t|9:00", {"opens_at": 830}, "an hour below 24"),
        ("Report,,|Date,Clock,Talk|1,2,3", {"time": "Zeit"}, "Date, Clock, Talk"),
        ('10.0.0.1 - [02/Mar/2026:23:59:58 +0100] "GET /" 200', {"time": "when"}, "by its number"),
        (json.dumps({"monday": ROWS, "tuesday": ROWS}), {}, "in 2 lists"),
    ],
)
def test_what_an_export_leaves_open_is_named(text, options, cause):
    assert cause in complaints(text, **{"time": "t"} | options)


@pytest.mark.parametrize(
    ("count", "options", "cause"),
    [
        ("Total requests", {}, "running total"),
        ("Requests/s", {}, "multiply it by 1800"),
        ("Calls", {"interval": 30}, "interval=1800"),
    ],
)
def test_counts_that_may_be_something_else_are_doubted(count, options, cause):
    with pytest.warns(qs.LogWarning, match=cause):
        read(f"t,{count}|9:00,1|9:30,4|10:00,6|10:30,9", qs.read_counts, time="t", count=count, **options)


def test_a_sorted_twelve_hour_clock_is_one_day():
    trace = read("t|1:10|4:00|9:15|10:00|11:00|12:20", time="t", opens_at=9)
    assert (trace.account.first, trace.account.last) == ("09:15:00", "16:00:00")


def test_an_accent_is_the_same_in_either_form():
    trace = read("t,c|1,caf\u00e9|2,cafe\u0301|3,tea", time="t", classes="c", where={"c": "caf\u00e9"})
    assert trace.classes.tolist() == ["caf\u00e9"] * 2


def test_classes_that_differ_only_in_letter_case_are_doubted():
    with pytest.warns(qs.LogWarning, match="both 'Sales' and 'sales'|both 'sales' and 'Sales'"):
        trace = qs.read_trace({"t": [1, 2, 3], "c": ["Sales", "help", "sales"]}, time="t", classes="c")
    assert len(trace.class_names) == 3


def test_a_zone_is_shown_by_the_name_that_the_log_gives_it():
    assert read("t|2026-03-02 10:00 CST", time="t").account.first == "2 March 2026, 10:00:00 CST"


def test_a_trace_takes_numpy_dates_and_durations():
    time = np.array(["2026-03-02T10:00:05", "2026-03-02T10:00:00"], "M8[ns]")
    assert qs.Trace(time=time, service=np.array([2, 1], "m8[m]")) == qs.Trace(time=[0, 5], service=[60, 120])
    assert qs.Trace(time=np.array(["2026-01", "2026-02"], "M8[M]")).time.tolist() == [0, 31 * 86_400]
    with pytest.raises(qs.InputError, match="not fixed"):
        qs.Trace(time=np.array([0, 1], "m8[M]"))


@given(st.lists(st.integers(0, 9) | st.floats(0, 1e300), min_size=1, max_size=200))
def test_equal_times_keep_their_order(times):
    assert qs.Trace(time=times, size=range(len(times))).size.tolist() == np.argsort(times, kind="stable").tolist()


def restarted(rows, second_header):
    blocks = (
        f"#Version: 1.0|{header}|" + "".join(f"2026-03-14 {hour}:{i // 60:02}:{i % 60:02} 15|" for i in range(rows))
        for hour, header in ((10, "#Fields: d t s"), (11, second_header))
    )
    return "".join(blocks)


@pytest.mark.parametrize("rows", [1, 40, 300])
def test_a_web_log_keeps_the_rows_before_a_restart(rows):
    trace = read(restarted(rows, "#Fields: d t s"), time=["d", "t"], service="s")
    assert trace.time.tolist() == [hour + second for hour in (0, 3600) for second in range(rows)]
    assert "Split the file" in complaints(restarted(rows, "#Fields: s d t"), time=["d", "t"], skip_bad_rows=True)


def test_a_header_that_comes_again_drops_no_rows_unasked():
    assert "line 4" in complaints("t s|0 1|1 1|t s|2 1|3 1|4 1", time="t", service="s")


def test_a_night_is_the_same_newest_first():
    minutes = range(22 * 60, 26 * 60, 10)
    backwards = clock_log(reversed(minutes))
    assert "runs backwards" in complaints(backwards, time="t")
    for option in ({"past_midnight": True}, {"new_day_after": 1}):
        assert read(backwards, time="t", **option).time.tolist() == [60 * (minute - minutes[0]) for minute in minutes]
    dated = "d," + backwards.replace("|", "|2026-03-02,")
    assert "past_midnight=True" in complaints(dated, time=["d", "t"])
    assert read(dated, time=["d", "t"], past_midnight=True).time[-1] == 13_800


@pytest.mark.parametrize(
    ("intervals", "edges", "rates"),
    [
        ("08:00-08:30,30|08:30-09:00,60|09:00-12:00,180", [0, 30, 60, 240], [1, 2, 1, 0]),
        ("08:00-08:15,15|09:00-09:15,30", [0, 15, 60, 75], [1, 0, 2, 0]),
        ("08:00-08:29,30|08:30-08:59,60", [0, 30, 60], [1, 2, 0]),
        ("11:30 AM - 12:00 PM,30|12:00 PM - 1:00 PM,120", [0, 30, 90], [1, 2, 0]),
        ("22:00-23:00,60|23:00-00:00,120", [0, 60, 120], [1, 2, 0]),
        ("11:00 - 12:00 PM,60|12:00 - 1:00 PM,120|5-6 PM,60", [0, 60, 120, 360, 420], [1, 2, 0, 1, 0]),
        ("0800-0830,30|0830-0930,120", [0, 30, 90], [1, 2, 0]),
        ("08:00:00-08:29:59,30|08.30-09.00,60", [0, 30, 60], [1, 2, 0]),
        ("10am-11am,60|11am-1pm,240", [0, 60, 180], [1, 2, 0]),
        ("08:01-08:30,30|08:31-09:00,60", [0, 30, 60], [1, 2, 0]),
        ("2026-03-02 08:00-08:30,30|2026-03-03 08:00-08:30,60", [0, 30, 1440, 1470], [1, 0, 2, 0]),
        ("2026-03-02 08:00-05:00,60|2026-03-02 09:00-05:00,120", [0, 60, 120], [1, 2, 0]),
        ("08:00:00-05:00,60|09:00:00-05:00,120", [0, 60, 120], [1, 2, 0]),
        ("06:00-20:00,840", [0, 840], [1, 0]),
    ],
)
def test_an_interval_lasts_as_written(intervals, edges, rates):
    arrivals = read(f"t,n|{intervals}", qs.read_counts, time="t", count="n")
    assert (arrivals.starts / 60).tolist() == edges
    assert arrivals.rates * 60 == pytest.approx(rates)


def test_intervals_that_overlap_are_doubted():
    with pytest.warns(qs.LogWarning, match="counted twice"):
        read("t,n|08:00-09:00,30|08:30-09:30,60", qs.read_counts, time="t", count="n")


@pytest.mark.parametrize("row", ["2026-03-14 10:55,9999-12-31 23:59", "1970-01-01 00:00,2026-03-14 11:55"])
def test_a_placeholder_for_a_date_is_doubted(row):
    rows = "".join(f"2026-03-14 10:{minute:02},2026-03-14 11:{minute:02}|" for minute in range(5))
    placeholder = next(cell for cell in row.split(",") if not cell.startswith("2026"))
    assert f"{placeholder} in" in complaints(f"t,e|{rows}{row}", time="t", end="e")


def test_points_that_may_mark_thousands_are_doubted():
    assert "decimal=','" in complaints("t,n|0,1.200|1,950", time="t", size="n")
    assert not complaints("t,n|0,1.200|1,950|2,0.5", time="t", size="n")
    counts = "t,n|09:00,1.200|10:00,1.030"
    with pytest.warns(qs.LogWarning, match="thousands"):
        read(counts, qs.read_counts, time="t", count="n")
    assert read(counts, qs.read_counts, time="t", count="n", decimal=",").rates * 3600 == pytest.approx([1200, 1030, 0])


def test_escaped_quotes_and_clocks_without_minutes_are_read():
    line = '::1 - - [29/Mar/2026:10:00:0{} +0200] "GET /" 200 "{}"|'
    log = line.format(1, "curl") + line.format(2, "curl") + line.format(4, r"one \"two three\" four")
    assert read(log, time=4).time.tolist() == [0, 1, 3]
    assert read("t,s|0,:45|1,1:05", time="t", service="s", service_format="%M:%S").service.tolist() == [45, 65]


def test_a_file_with_no_values_is_not_called_empty():
    assert "header=True" in complaints("t,s|soon,long|later,short", time=1, service=2)


def test_the_advice_on_units_keeps_the_waits_in_their_own():
    log, columns = "t,Talk (min),Wait (s)|9:00:00,2,30", {"time": "t", "service": "Talk (min)", "wait": "Wait (s)"}
    assert "service_unit='min' and wait_unit='s'" in complaints(log, **columns)


def test_a_unix_time_of_zero_is_doubted():
    assert "0 in 't' lies many years" in complaints("t|1772438400|0|1772438420|1772438430", time="t")


def test_rows_of_totals_are_doubted():
    assert "'Total' in 'who'" in complaints("who,g,s|1,3,4|2,5,2|3,2,6|Total,10,12", gap="g", service="s")
    rows = "".join(f"{time},2|" for time in range(200))
    assert "400 in 's' is the sum" in complaints(f"t,s|{rows}200,400", time="t", service="s")
    day = "t,n|2026-03-02,60|2026-03-02 08:00,10|2026-03-02 08:30,20|2026-03-02 09:00,30"
    with pytest.warns(qs.LogWarning, match="at midnight add up"):
        read(day, qs.read_counts, time="t", count="n", interval=1800)


def test_columns_that_change_places_are_not_skipped_over():
    log = "t,w,s|1,5,60|2,6,70|t,s,w|3,80,7"
    assert "Split the file" in complaints(log, time="t", service="s", skip_bad_rows=True)


def test_a_sparse_day_is_taken_to_open_in_the_morning():
    assert "opens_at=7" in complaints("t|7:55|7:58|8:10|10:00|12:30|1:00|4:00|5:30", time="t")
