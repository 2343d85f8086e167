"""Reading a million rows: the CPU time beside `pandas.read_csv`, and the peak memory beside the file's size."""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import queuesim as qs
from queuesim.results.table import Table

ROWS = 1_000_000


def logs() -> dict[str, tuple[pandas.DataFrame, dict, dict]]:
    """For each kind of log: its rows, how it is written, and how it is read."""
    rng = np.random.default_rng(1)
    seconds, service = np.cumsum(rng.exponential(1, ROWS)), rng.exponential(1, ROWS)
    rows = pandas.DataFrame(
        {"time": seconds.round(3), "size": rng.integers(1, 5000, ROWS), "service": service.round(3)}
    )
    stamps = pandas.Series(np.datetime64("2026-03-02") + (seconds * 1000).astype("m8[ms]")).astype(str)
    apart = rows.assign(date=stamps.str[:10], time=stamps.str[11:19])
    read = {"time": "time", "size": "size", "service": "service"}
    return {
        "short numbers": (rows, {}, read),
        "numbers of 17 digits": (rows.assign(time=seconds, service=service), {}, read),
        "seconds since 1970": (rows.assign(time=(seconds + 1.77e9).round(3)), {}, read),
        "ISO timestamps": (rows.assign(time=stamps), {}, read),
        "timestamps in no order": (rows.assign(time=stamps).sample(frac=1, random_state=1), {}, read),
        "timestamps, all in quotes": (rows.assign(time=stamps), {"quoting": 1}, read),
        "a date and a clock": (apart, {}, read | {"time": ["date", "time"]}),
        "semicolons, decimal commas": (rows, {"sep": ";", "decimal": ","}, read),
        "Windows line ends": (rows, {"lineterminator": "\r\n"}, read),
    }


def cpu_time(call: Callable[[], object]) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def peak_memory(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    table = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for kind, (rows, written, read) in logs().items():
            rows.to_csv(path, index=False, **written)
            marks = {name: written[name] for name in ("sep", "decimal") if name in written}
            ours, theirs = partial(qs.read_trace, path, **read), partial(pandas.read_csv, path, **marks)
            best = np.min([(cpu_time(ours), cpu_time(theirs)) for _ in range(5)], axis=0)
            size = path.stat().st_size
            figures = {"MB": size / 1e6, "times pandas": best[0] / best[1], "times the size": peak_memory(ours) / size}
            table.append({"log": kind, "seconds": round(best[0], 2)} | {k: round(v, 1) for k, v in figures.items()})
    print(Table(table))


if __name__ == "__main__":
    main()
