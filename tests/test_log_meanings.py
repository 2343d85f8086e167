"""What the columns of a log mean: the options that say so, and the doubts where the file leaves it open."""

import ast
import datetime
import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queuesim as qs
from queuesim.files.account import LogWarning
from queuesim.files.counts import read_counts

pytestmark = pytest.mark.filterwarnings("error::queuesim.files.account.LogWarning")


def read(text, reader=qs.read_trace, **options):
    """Rows are written with a bar between them."""
    return reader(io.StringIO(text.replace("|", "\n")), **options)


def complaints(text, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read(text, **options)
        except qs.InputError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


# Each case: the log, what is asked, the advice that must come, and the times and services once it is followed.
ADVICE = [
    ("d,t,s|2025-06-02,9:00,1|2025-06-03,8:00,2", {}, ["time=['d', 't']"], [0, 82_800], [1, 2]),
    ("Date,t,s|250602,22:00,1|250603,7:00,2", {}, ["time=['Date', 't']"], [0, 32_400], [1, 2]),
    ("Day,t,s|1,9:00,1|2,9:30,2", {}, ["time=['Day', 't']"], [0, 88_200], [1, 2]),
    ("w,t,s|Mon,9:00,1|Mon,9:01,3|Tue,9:30,2", {}, ["where={'w': 'Mon'}"], [0, 60], [1, 3]),
    ("t,c,s|2025-06-02,9:00,1|2025-06-02,9:30,2", {}, ["time=['t', 'c']"], [0, 1800], [1, 2]),
    ("t,s|23:50,1|0:10,2", {}, ["past_midnight=True"], [0, 1200], [1, 2]),
    ("t,s|9:00,1|16:00,2|17:00,3|9:30,4|9:40,5", {}, ["new_day_after=1"],
     [0, 25_200, 28_800, 88_200, 88_800], [1, 2, 3, 4, 5]),
    ("t,s|9:00,1|17:00,2|9:30,3", {"past_midnight": True}, ["new_day_after=1"], [0, 28_800, 88_200], [1, 2, 3]),
    ("t,s|9:00,1|17:00,2|9:30,3", {"past_midnight": True}, ["new_day_after=12"], [0, 1800, 28_800], [1, 3, 2]),
    ("t,s|23:00,1|0:30,2|22:00,3", {"past_midnight": True}, ["new_day_after=1"], [0, 5400, 82_800], [1, 2, 3]),
    ("t,s|23:00,1|0:30,2|22:00,3", {"past_midnight": True}, ["new_day_after=12"], [0, 3600, 9000], [3, 1, 2]),
    ("x,t,s|2 Jun 2025,9:00,1|3 Jun 2025,9:30,2", {}, ["time=['x', 't']"], [0, 88_200], [1, 2]),
    ("x,t,s|20250602,400,1|20250603,70,2", {}, ["time=['x', 't']", "time_format='%S'"], [0, 86_070], [1, 2]),
    ("t,x,s|1:00,PM,1|9:00,AM,2", {}, ["time=['t', 'x']"], [0, 14_400], [2, 1]),
    ("t,x (mm.ss)|9:00,2.3|9:01,1.05", {"service": "x (mm.ss)"}, ["service_format='%M.%S'"], [0, 60], [150, 65]),
    ("t,x|9:00,0.0027777778|9:01,0.0020833333", {"service": "x"}, ["service_format='excel'"], [0, 60], [240, 180]),
    ("t,s|0005,1|0130,2", {}, ["time_format='%H%M'"], [0, 5100], [1, 2]),
    ("t,s|945,1|958,2|1003,3", {}, ["time_format='%H%M'"], [0, 780, 1080], [1, 2, 3]),
    ("t,s|945,1|958,2|1003,3", {}, ["time_format='number'"], [945, 958, 1003], [1, 2, 3]),
    ("t,s|95958,1|100001,2|100103,3", {}, ["time_format='%H%M%S'"], [0, 3, 65], [1, 2, 3]),
    ("t,s|9.4,1|9.55,2|10,3", {}, ["time_format='%H.%M'"], [0, 900, 1200], [1, 2, 3]),
    ("t,s|202506022359,1|202506030001,2", {}, ["time_format='%Y%m%d%H%M'"], [0, 120], [1, 2]),
    ("t,s|20250602095959500,1|20250602100000250,2", {}, ["time_format='%Y%m%d%H%M%S%f'"], [0, 0.75], [1, 2]),
    ("t,s|45810.5,1|45810.5006944444,2", {}, ["time_format='excel'"], [0, 60], [1, 2]),
    ("t,s|0.375,1|0.3756944444,2|0.3770833333,3", {}, ["time_format='excel'"], [0, 60, 180], [1, 2, 3]),
    ("t,s|0:10,1|31:05,2", {}, ["time_format='%M:%S'"], [0, 1855], [1, 2]),
    ("t,s|9:30,1|12:15,2|4:00,3", {}, ["time_format='%I:%M'"], [0, 9900, 23_400], [1, 2, 3]),
    ("t,s|9:30,1|12:15,2|4:00,3", {}, ["time_format='%H:%M'"], [0, 19_800, 29_700], [3, 1, 2]),
    ("t,s|2025-06-02 11:00:00,1|2025-06-02 1:00:00,2|2025-06-03 2:00:00,3|2025-06-04 8:00:00,4", {},
     ["time_format='%I:%M:%S'"], [0, 7200, 97_200, 162_000], [1, 2, 3, 4]),
    ("t,s|03/04/05 9:00,1|03/04/05 9:30,2", {}, ["time_format='%y/%m/%d'"], [0, 1800], [1, 2]),
    ("t,s|020625 9:00,1|030625 9:00,2", {}, ["dayfirst=True"], [0, 86_400], [1, 2]),
    ("t,s|9:00,2:05|9:01,1:00:00", {}, ["service_format='%M:%S'"], [0, 60], [125, 3600]),
    ("t,s|9:00,2:05|9:01,0:01", {}, ["service_format='%H:%M'"], [0, 60], [7500, 60]),
    ("t,talk_mins|9:00,2|9:01,3", {"service": "talk_mins"}, ["service_unit='min'"], [0, 60], [120, 180]),
    ("t,latencyMs|1750000000,250|1750000002,500", {"service": "latencyMs"}, ["service_unit='ms'"], [0, 2], [0.25, 0.5]),
    ("t [min],s|1,0:00:30|2,0:01:00", {"time": "t [min]"}, ["time_unit='min'"], [60, 120], [30, 60]),
    ("t,s (h)|0915,1|0920,2", {"service": "s (h)"}, ["time_format='%H%M'", "service_unit='h'"], [0, 300], [3600, 7200]),
    ("timeStamp,elapsed|1750000000000,40|1750000000500,90",
     {"time": "timeStamp", "service": "elapsed", "time_unit": 1e-3}, ["service_unit='ms'"], [0, 0.5], [0.04, 0.09]),
    ("IAT,s|0,1|7,2|2,3", {"time": "IAT"}, ["gap='IAT'"], [0, 7, 9], [1, 2, 3]),
    ("t,s|9:00:00,9:05:00|9:10:00,9:11:00", {}, ["end='s'"], [0, 600], [300, 60]),
    ("t,s|2025-06-02 9:00,2025-06-02 9:05", {}, ["end='s'"], [0], [300]),
    ("t,s|1750000000,1750000004|1750000002,1750000009", {}, ["end='s'"], [0, 2], [4, 7]),
    ("t,begin,finish|0,0,4|1,4,6", {"service": "finish"}, ["start='begin'", "end='finish'"], [0, 1], [4, 2]),
    ("t,begin,e|0,0,4|1,4,6", {"service": None, "end": "e"}, ["start='begin'"], [0, 1], [4, 2]),
    ("t,wait,e|0,0,4|1,3,6", {"service": None, "end": "e"}, ["wait='wait'"], [0, 1], [4, 2]),
    ("t,s|1:10,1|4:00,2|9:15,3|12:20,4", {}, ["opens_at=9"], [0, 11_100, 14_100, 24_300], [3, 4, 1, 2]),
    ("t,s|1:10,1|4:00,2|9:15,3", {"time_format": "%I:%M"}, ["opens_at=9"], [0, 14_100, 24_300], [3, 1, 2]),
    ("t,s|2025-06-02 1:00,1|2025-06-02 9:00,2|2025-06-03 2:00,3", {}, ["opens_at=9"], [0, 14_400, 104_400], [2, 1, 3]),
    ("d,t,s|2025-06-02,23:00,1|2025-06-02,0:30,2|2025-06-03,22:00,3", {"time": ["d", "t"]}, ["past_midnight=True"],
     [0, 5400, 82_800], [1, 2, 3]),
    ("Hour,s|22,1|23,2|0,3", {"time": "Hour", "past_midnight": True}, ["time_format='%H'"], [0, 3600, 7200], [1, 2, 3]),
    ("Day,Hour,s|1,9,1|1,10,2|2,9,3", {"time": "Hour"}, ["time=['Day', 'Hour']", "time_format='%H'"],
     [0, 3600, 86_400], [1, 2, 3]),
    ("t,s,metric|0,1,reqs|0,7,req_duration|2,9,req_duration", {}, ["where={'metric': 'req_duration'}"], [0, 2], [7, 9]),
    ("t,s,w,o|0,5,0,AGENT|1,0,2,HANG", {"wait": "w"}, ["abandoned={'o': 'HANG'}"], [0, 1], [5, 5]),
    ("t,s,w,Abandoned|0,5,0,0|1,0,2,1", {"wait": "w"}, ["abandoned='Abandoned'"], [0, 1], [5, 5]),
    ("t,s,w,Answered|0,5,0,Y|1,0,2,N", {"wait": "w", "abandoned": "Answered"}, ["abandoned={'Answered': 'N'}"],
     [0, 1], [5, 5]),
    ("t,b,e|9:00,9:00,9:05|9:01,,9:02", {"service": None, "start": "b", "end": "e"}, ["abandoned={'b': ''}"],
     [0, 60], [300, 300]),
]  # fmt: skip


@pytest.mark.parametrize(("text", "asked", "advice", "time", "service"), ADVICE, ids=[case[0] for case in ADVICE])
def test_a_doubtful_log_gets_advice_that_leads_to_the_right_reading(text, asked, advice, time, service):
    options = {"time": "t", "service": "s"} | asked
    said = complaints(text, **options)
    for item in advice:
        assert item in said
        name, _, value = item.partition("=")
        options[name] = ast.literal_eval(value)
        options.pop({"gap": "time", "end": "service"}.get(name), None)
    trace = read(text, **options)
    assert (trace.time.tolist(), trace.service.tolist()) == (pytest.approx(time), pytest.approx(service))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,s,Calls|9:00,1,12|9:15,1,30|9:30,1,8", "read_counts with count='Calls'"),
        ("t,s|09:00-09:15,1|09:15-09:30,1", "read_counts"),
        ("JobID,t,s|7,0,5|7.batch,0,5", "sacct -X"),
        ('t,s,q|1,1,"a|2,1,b|3,1,c"|4,1,d', "joins the lines up to 4"),
        ("t,s|9:00 AM,1|1:00 PM,1|2:00,1", "AM or PM on some rows"),
        ("t,s|Mon 02/06/2025,1|Mon 03/06/2025,1", "its weekday"),
    ],
)
def test_other_doubts_name_their_cause(text, cause):
    assert cause in complaints(text, time="t", service="s")


@pytest.mark.parametrize(
    "text",
    [
        "t,s|0,5|120,5|600,5",
        "t,s|100,5|200,5|300,5|1000,5",
        "t,s|0.5,5|1.25,5|2.1,5",
        "t,s|1,5|2,6|3,7",
        "t,s|1750000000,5|1750000100,5",
        "t,s|32400,5|32461,5|33070,5",
        "t,s|9:30,5|8:15,5|10:00,5",
        "d,t,s|2025-06-02,9:00,5|2025-06-02,9:30,5",
        "birth_date,t,s|1970-06-02,9:00,5|1985-06-02,9:30,5",
        "t,s,token_count|1,5,20|2,5,30|3,5,10",
    ],
)
def test_a_plain_log_raises_no_doubt(text):
    assert complaints(text, time="t", service="s") == ""


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ("31/12/99 23:59:00|01/01/00 00:01:00", {}),
        ("12/31/68 23:59:00|01/01/69 00:01:00", {}),
        ("991231 23:59|000101 00:01", {}),
        ("991231 2359|000101 1", {"time_format": "%y%m%d %H%M"}),
        ("Mon 02/06/2025 23:59|Tue 03/06/2025 00:01", {}),
        ("Thursday, 02/06/2025 23:59|Friday, 02/07/2025 00:01", {}),
        ("02-Jun-25 11:59 PM|03-Jun-25 12:01 AM", {}),
        ("20250602T235900Z|20250603T020100+0200", {}),
        ("2025-06-02 23:59:00 +0000 UTC|2025-06-03 00:01:00 +0000 UTC", {}),
        ("Jun  2 23:59:00|Jun  3 00:01:00", {"time_format": "%b %d %H:%M:%S"}),
        ("45810.9993055556|45811.0006944444", {"time_format": "excel"}),
        ("2025-06-02 23.59.00|2025-06-03 00.01.00", {"time_format": "%Y-%m-%d %H.%M.%S"}),
        ("2025年6月2日 23時59分|2025年6月3日 0時01分", {"time_format": "%Y年%m月%d日 %H時%M分"}),
        ("0 days 00:00:00|0 days 00:02:00", {}),
    ],
)
def test_times_two_minutes_apart(times, options):
    assert read(f"t|{times}", time="t", delimiter=";", **options).time.tolist() == [0, 120]


@given(
    st.lists(st.datetimes(datetime.datetime(1995, 1, 1), datetime.datetime(2030, 1, 1)), min_size=1, max_size=8),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f", "%d/%m/%y %I:%M:%S %p", "%Y%m%d%H%M%S", "%a %d %b %Y %H.%M", "%H:%M %j %Y"]
    ),
)
def test_a_format_reads_as_strptime_does(moments, codes):
    texts = [moment.strftime(codes) for moment in moments]
    parsed = sorted(datetime.datetime.strptime(text, codes) for text in texts)
    expected = [(moment - parsed[0]).total_seconds() for moment in parsed]
    assert qs.read_trace({"t": texts}, time="t", time_format=codes).time.tolist() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "length",
    [
        "1-02:03:04",
        "1 days 02:03:04",
        "1 day, 2:03:04",
        "1.02:03:04",
        "26:03:04",
        "P1DT2H3M4S",
        "1d 2h 3m 4s",
        "93784 s",
    ],
)
def test_durations_with_days(length):
    assert read(f"t;s|0;{length}|1;0:00:01", time="t", service="s").service.tolist() == [93_784, 1]


def test_a_name_that_states_its_clock_settles_it():
    trace = read("t (mm:ss),s (hh:mm)|0:30,1:05|40:00,0:02", time="t (mm:ss)", service="s (hh:mm)")
    assert trace == qs.Trace(time=[0, 2370], service=[3900, 120])


def test_a_start_and_an_end_may_be_clocks_past_midnight():
    text = "d,t,from,to|2025-06-02,23:50,23:58,0:03|2025-06-02,23:55,0:03,0:04"
    trace = read(text, time=["d", "t"], start="from", end="to")
    assert trace == qs.Trace(time=[0, 300], service=[300, 60], wait=[480, 480])
    with pytest.raises(qs.InputError, match="line 2, column 'to': '8:59' is before the arrival"):
        read("t,to|9:00,8:59", time="t", end="to")
    assert "is before the arrival" in complaints("t,to|15:00:00,0:00:00", time="t", end="to")
    assert read("t,to|12:50,1:05", time="t", end="to", time_format="%I:%M").service[0] == 900


def test_a_filter_keeps_the_times_of_gaps_and_of_days():
    assert read("g,k|-,a|5,b|2,a", gap="g", where={"k": "A"}).time.tolist() == [0, 7]
    text = "t,k|9:00,a|22:00,b|8:00,b|10:00,a"
    assert read(text, time="t", where={"k": ["a"]}, new_day_after=1).time.tolist() == [0, 90_000]
    with pytest.raises(qs.InputError, match="cannot be skipped"):
        read("g|1|x|2", gap="g", skip_bad_rows=True)
    with pytest.raises(qs.InputError, match="no row .* Did you mean 'gold'"):
        read("t,k|1,gold", time="t", where={"k": "golt"})


def test_bad_rows_are_skipped_on_request_and_counted():
    text = "t,s,k|9:00,,a|9:01,5,a|oops,5,a|9:03,5|9:04,-1,b|9:05,7,a"
    with pytest.warns(LogWarning, match=r"3 bad rows were skipped \(lines 2, 4, 5\)"):
        trace = read(text, time="t", service="s", where={"k": "a"}, skip_bad_rows=True)
    assert trace == qs.Trace(time=[0, 240], service=[5, 7])
    assert (trace.account.first, trace.account.last, trace.account.skipped) == ("09:01:00", "09:05:00", (2, 4, 5))
    assert "2 used of 6; 1 filtered out; 3 skipped" in repr(trace.account)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": "s"}, "time= or gap="),
        ({"service": "s", "start": "t", "end": "s"}, "given twice"),
        ({"time": ["t", "t"]}, "same column twice"),
        ({"time": ["n", "s"]}, "a date and then its clock"),
        ({"time_format": "HH:mm:ss.SSS"}, "strptime codes"),
        ({"time_format": "%Y-%m-%d %H:%m"}, "%M is the minute"),
        ({"time_unit": "min"}, "Leave time_unit= out"),
        ({"service": "s", "service_unit": "fortnights"}, "'ms'"),
        ({"where": "s"}, "where must be like"),
        ({"sheet": "May"}, "not an Excel workbook"),
        ({"time": None, "gap": "s", "time_format": "%d/%m/%Y"}, "time_format is for durations"),
        ({"service": "s", "service_format": "%d/%m"}, "service_format is for durations"),
        ({"new_day_after": 24}, "hours below 24"),
        ({"new_day_after": 1, "past_midnight": False}, "not both"),
        ({"time": "s", "new_day_after": 1}, "is for clock times without dates"),
        ({"time": 0}, "numbered 1 to 3"),
    ],
)
def test_options_that_cannot_be_meant(options, message):
    with pytest.raises(qs.InputError, match=re.escape(message)):
        read("t,s,n|9:00,100,1", **{"time": "t"} | options)


@pytest.mark.parametrize("times", [("9:00", "9:15", "9:30"), ("09:00-09:15", "09:15-09:30", "09:30-09:45")])
def test_counts_become_rates(times):
    text = "t,n|{},9|{},0|{},45".format(*times)
    expected = qs.VaryingPoisson(starts=[0, 900, 1800, 2700], rates=[0.01, 0, 0.05, 0])
    assert read(text, read_counts, time="t", count="n") == expected
    assert read(text, read_counts, time="t", count="n", period=2700).customer_rate == pytest.approx(54 / 2700)


def test_an_interval_is_not_taken_for_a_zone():
    text = "d,t,n|2025-06-02,09:00-09:30,18|2025-06-02,09:30-10:00,36"
    assert read(text, read_counts, time=["d", "t"], count="n").rates.tolist() == [0.01, 0.02, 0]
    assert "is an interval" in complaints(text, time=["d", "t"])
    zoned = read("t,n|2025-06-02 09:00-05:00,18|2025-06-02 11:00-04:00,36", read_counts, time="t", count="n")
    assert zoned.starts.tolist() == [0, 3600, 7200]


def test_uneven_intervals_are_a_doubt_that_interval_settles():
    text, options = "t,n|0,10|10,20|30,40", {"reader": read_counts, "time": "t", "count": "n"}
    assert re.findall(r"interval=(\d+)", complaints(text, **options)) == ["10", "20"]
    assert read(text, interval=10, **options) == qs.VaryingPoisson(starts=[0, 10, 20, 30, 40], rates=[1, 2, 0, 4, 0])
    assert read(text, interval=20, **options) == qs.VaryingPoisson(starts=[0, 10, 30, 50], rates=[1, 1, 2, 0])


def test_kaplan_meier_by_hand():
    trace = qs.Trace(time=range(5), wait=[1, 2, 3, 4, 0], abandoned=[1, 0, 1, 0, 0])
    assert trace.fit_patience().sf(np.array([0.5, 1, 3, 4])) == pytest.approx([1, 3 / 4, 3 / 8, 3 / 8])
    assert trace.fit_patience("exponential").mean == trace.summary()["mean_patience"] == 5


def test_patience_is_estimated_with_the_served_as_censored():
    rng = np.random.default_rng(1)
    patience, offered = rng.exponential(100, 20_000), rng.exponential(20, 20_000)
    log = {"t": np.arange(20_000) * 1.7, "w": np.minimum(patience, offered), "quit": patience < offered}
    trace = qs.read_trace(log, time="t", wait="w", abandoned="quit")
    error = 100 / trace.abandoned.sum() ** 0.5
    assert trace.summary()["mean_patience"] == pytest.approx(100, abs=4 * error)  # Those who gave up waited 17.
    assert (trace.patience > 30).mean() == pytest.approx(np.exp(-0.3), abs=4 * 0.006)  # by Greenwood's formula
    assert ((trace.patience > trace.wait) == ~trace.abandoned).all()
