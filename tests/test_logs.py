"""Request logs as people save them."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, quietly

import queuesim as qs
from queuesim.basics import limits
from queuesim_models import BufferLimitedServer, MultiServerQueue, ProcessorSharingServer

CLEAN = "Time,Größe,Work\n0.5,1200,0.25\n2,30,1.5\n61.25,4,3\n"
NAMES = {"time": "Time", "size": "Größe", "service": "Work"}
AZURE = Path(os.environ.get("AZURE_TRACE", "AzureLLMInferenceTrace_code.csv"))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return qs.read_trace(tmp_path / "log.csv", **options or NAMES)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", " ; "),
        "Requests, March\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("Time,Größe,Work", " TIME , grösse,work "),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200", "1\u00a0200").replace("\n", ",\n"),
        'Work,Note,Größe,Time\n3,"a,\nb",4,61.25\n0.25,,1.2e3,.5\n1.5,c,+30,2.',
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_every_way_of_saving_gives_the_same_trace(read, content):
    assert read(content) == qs.Trace(time=[0.5, 2, 61.25], size=[1200, 30, 4], service=[0.25, 1.5, 3])


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (["2024-01-31 23:59:30", "2024-01-31 23:59:59.25", "2024-02-01 00:01:00"], {}),
        (["2024-01-31T23:59:30Z", "2024-02-01T00:59:59.250+01:00", "2024-01-31T19:01:00-0500"], {}),
        (["31.01.2024 23:59:30", "31.01.2024 23:59:59,25", "01.02.2024 00:01"], {}),
        (["1/31/24 11:59:30 PM", "1/31/24 11:59:59.25 PM", "2/1/24 12:01 AM"], {}),
        (["31 Jan 2024 23:59:30", "Wed Jan 31 23:59:59.25 2024", "February 1, 2024 0:01"], {}),
        (
            [
                "[31/Jan/2024:23:59:30 +0000]",
                "[31/Jan/2024:23:59:59.25 +0000]",
                "[01/Feb/2024:01:01:00 +0100]",
            ],
            {},
        ),
        (["01/02/2024 23:59:30", "01/02/2024 23:59:59.25", "02/02/2024 00:01"], {"dayfirst": True}),
        (["9:59:30", "09:59:59.25", "10:01"], {}),
        (["23:59:30", "23:59:59.25", "00:01:00"], {"past_midnight": True}),
        (["1706745570.1", "1706745599.35", "1706745660.1"], {}),
        (["1706745570000", "1706745599250", "1706745660000"], {"time_unit": 1e-3}),
    ],
)
def test_every_way_of_writing_times(read, times, options):
    assert read("\n".join(["t", *times]), time="t", **options).time.tolist() == [0, 29.25, 90]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t;x\n1;5\n2;1,234\n", r"line 3, column 'x': '1,234' is ambiguous: give decimal="),
        ("t;x\n1;1.234\n", r"line 2, column 'x': '1.234' is ambiguous"),
        ("t;x\n1;1,5\n2;2.5\n", "line 3, column 'x': '2.5' is not a number with the decimal mark ','"),
        ("t,x\n01/02/2024,1\n", "line 2, column 't'.* dayfirst=True"),
        ("t,x\n13/02/2024,1\n02/13/2024,1\n", "line 3.* not in the order"),
        ("t,x\n23:59,1\n00:01,1\n", "line 3.* past_midnight=True"),
        ("t,x\n2024-01-01 10:00Z,1\n2024-01-01 11:00,1\n", "line 3.* has no zone"),
        ("t,x\n2024-02-30 10:00,1\n", "line 2.* not a valid date"),
        ("t,x\n17:04.0,1\n", "lost its hours"),
        ("t,x\n1,2\n\n2,\n", "line 4, column 'x': the value is empty"),
        ("t,x\n1,-2\n", "line 2, column 'x': '-2' is negative"),
        ("t,x\n1,NaN\n", "'NaN' is not a number"),
        ("t,x\n1,2\nTotal,2\n", "line 3, column 't': 'Total' is not a number"),
        ("t,x\n1,2,5\n", "line 2: the row has 3 values and the header 2"),
        ("t,x,y\n1,2,5\n2,3\n", "line 3: the row has 2 values"),
        ('t,x,y\n1,2,"a\n2,3,b\n', "quotes are not balanced"),
        ("t,xs\n1,2\n", "no column 'x'. Did you mean 'xs'"),
        ("t,x,x\n1,2,3\n", "2 columns named 'x'"),
        ("t,x\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04", "Excel"),
    ],
)
def test_what_is_ambiguous_or_bad_names_the_place_and_the_fix(read, content, message):
    with pytest.raises(qs.InputError, match=message):
        read(content, time="t", size="x")


def test_options_settle_the_rest(read):
    assert read("t;x\n1;1,234\n", time="t", size="x", decimal=",").size[0] == 1.234
    assert read("t;x\n1;1,234\n", time="t", size="x", decimal=".").size[0] == 1234
    assert read("t,d\n1,0:01:30.5\n", time="t", service="d").service[0] == 90.5
    assert read("t,x\n1,200\n", time="t", size="x", service=qs.Linear(per_size=0.5)).service[0] == 100
    assert read("Время,x\n7,1\n".encode("cp1251"), time="время").time[0] == 7


def test_a_file_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "LOG_BYTES", 10)
    with pytest.raises(qs.InputError, match="larger than the limit"):
        read(CLEAN)


def test_a_poisson_trace_looks_poisson_and_fits_back():
    rng = np.random.default_rng(1)
    size = rng.exponential(2, 40_000)
    trace = qs.Trace(time=np.cumsum(rng.exponential(2, 40_000)), size=size, service=0.3 * size + 0.1)
    facts = trace.summary()
    assert facts["rate"] == pytest.approx(0.5, rel=4 / 200)
    assert facts["burstiness"] == pytest.approx(1, abs=4 * (2 / 200) ** 0.5)
    assert facts["size_service_correlation"] == pytest.approx(1)
    fitted = trace.fit()["service"]
    assert (fitted.per_size, fitted.plus.mean) == pytest.approx((0.3, 0.1))
    for system in (BufferLimitedServer, MultiServerQueue):
        gap = qs.textbook_gap(system(trace), seed=1, customers=200_000)
        assert gap["utilization"]["ratio"] == pytest.approx(1, abs=1e-3)


def test_the_example_log_is_bursty_and_can_be_sized():
    model = qs.read_model(ROOT / "examples" / "replay.toml")
    assert qs.textbook_gap(model, seed=1, customers=200_000)["loss_probability"]["ratio"] > 5
    found = qs.find_capacity(model, "memory", loss_probability=0)
    assert found.method == "replay"
    assert [model.replace(memory=found.value - less).simulate().counts["lost"] > 0 for less in (0, 1)] == [
        False,
        True,
    ]


@pytest.mark.skipif(not AZURE.is_file(), reason="set AZURE_TRACE to the path of AzureLLMInferenceTrace_code.csv")
@pytest.mark.parametrize(
    ("system", "lost", "sojourn"),
    [(BufferLimitedServer, 599, 1.693923), (ProcessorSharingServer, 956, 1.067529)],
)
def test_the_azure_trace(system, lost, sojourn):
    trace = qs.read_trace(AZURE, time="TIMESTAMP", size="ContextTokens")
    model = system(trace, service=qs.Linear(per_size=5e-5), memory=100_000)
    for engine in ("simpy", "compiled"):
        result = model.simulate(engine=engine)
        assert (result.counts["arrived"], result.counts["lost"]) == (8819, lost)
        assert result["mean_sojourn"].mean == pytest.approx(sojourn, abs=5e-7)
    gap = quietly(qs.textbook_gap, model, seed=1)
    assert gap.load == pytest.approx(0.26, abs=0.005)
    assert gap["loss_probability"]["textbook"] < 1e-5
    found = qs.find_capacity(model, "memory", loss_probability=0.01)
    assert model.replace(memory=found.value).simulate()["loss_probability"].mean <= 0.01
