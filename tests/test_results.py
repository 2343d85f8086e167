"""Showing, converting, saving and opening results."""

import csv
import json

import numpy as np
import pytest
from helpers import ROOT, exp, poisson, quietly

import queuesim as qs
from queuesim.results.storage import FORMAT_VERSION, STORED, write_atomically
from queuesim_models import MultiServerQueue

MODEL = MultiServerQueue(poisson(0.8), service=exp(), waiting_room=2)
SAVED = sorted((ROOT / "tests" / "saved").glob("*.json"))


def test_an_unknown_measure_gets_the_nearest_names():
    for result in (MODEL.simulate(customers=5000, seed=1), MODEL.exact()):
        with pytest.raises(KeyError, match="Did you mean 'loss_probability'"):
            result["loss_prob"]


def test_a_result_converts_and_loads_whole(tmp_path):
    result = MODEL.simulate(customers=5000, seed=1, records=True)
    result.save(tmp_path / "run.json")
    text = json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    assert (text["format_version"], text["queuesim_version"], text["seed"]) == (
        FORMAT_VERSION,
        qs.__version__,
        1,
    )
    assert text["model"]["arrivals"]["rate"] == 0.8
    loaded = qs.load(tmp_path / "run.json")
    assert loaded["mean_wait"] == result["mean_wait"]
    assert repr(loaded) == repr(result)
    assert loaded.records.dtype == result.records.dtype
    np.testing.assert_array_equal(loaded.records["departure"], result.records["departure"])
    rows = {row["measure"]: row for row in csv.DictReader(result.to_csv().splitlines())}
    assert float(rows["mean_wait"]["high"]) == result["mean_wait"].high
    assert list(result.to_pandas()["measure"]) == list(result)


def assert_holds(loaded, stored):
    """All that was stored is there. A later format may only add fields."""
    if isinstance(stored, dict):
        for key, item in stored.items():
            assert_holds(loaded[key], item)
    elif isinstance(stored, list):
        for pair in zip(loaded, stored, strict=True):
            assert_holds(*pair)
    else:
        assert loaded == stored


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.name)
def test_files_of_every_format_version_open_whole(path):
    loaded, stored = qs.load(path), json.loads(path.read_text())
    del stored["queuesim_version"], stored["format_version"]
    assert_holds(loaded.to_dict(), stored)
    assert repr(loaded)


def test_every_kind_of_result_has_a_saved_example():
    kinds = {json.loads(path.read_text())["object"] for path in SAVED}
    assert kinds == set(STORED) - {
        "Estimate",
        "ScaledEstimate",
        "Point",
        "Measures",
        "ByNode",
        "Chart",
        "ChartNode",
        "ChartLink",
        "Floor",
        "FloorStation",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not JSON"),
        ("[]", "no format_version"),
        ('{"format_version": 99}', "Upgrade queuesim"),
        ('{"format_version": 1, "object": "Result"}', "damaged"),
        ('{"format_version": 1, "object": "Exact", "measures": {"mean_wait": null}}', "mean_wait is None"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(qs.InputError, match=message):
        qs.load(tmp_path / "bad.json")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_atomically(tmp_path / "a.txt", "old")
    with pytest.raises(UnicodeError):
        write_atomically(tmp_path / "a.txt", "new \ud800")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "old")]


def test_users_text_stays_text():
    name = "<b>\x1b[31m"
    model = MODEL.replace(classes={name: qs.CustomerClass(share=1)})
    result = model.simulate(customers=5000, seed=1)
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()
    assert "\x1b" not in repr(result)
    swept = quietly(qs.sweep, MODEL, discipline=["=1+1"], simulate=False)
    assert swept.to_csv().splitlines()[1].startswith("'=1+1")


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "log.csv").write_text("time,service\n0,2\n1,2\n3,1\n")
    model = MultiServerQueue(qs.read_trace("~/log.csv", time="time", service="service"))
    model.simulate(seed=1).save("~/replay.json")
    assert (tmp_path / "replay.json").is_file()
    assert qs.load("~/replay.json")["mean_wait"].mean == pytest.approx(2 / 3)
