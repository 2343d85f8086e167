"""Runs studies."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from queuesim import plugins
from queuesim.basics import checks
from queuesim.basics.errors import InputError
from queuesim.engines.compiled import numba_obstacle
from queuesim.experiments.points import Point, Request, evaluate_all
from queuesim.modelling.process_model import ProcessModel
from queuesim.replication.outcome import Replication
from queuesim.replication.outline import StudyOutline, only_table
from queuesim.replication.study import Study
from queuesim.replication.verdicts import judge, need_a_longer_run
from queuesim.results.storage import write_atomically
from queuesim.results.validation import joint_confidence
from queuesim.simulation.engine_choice import ENGINES

CUSTOMERS = 2_000_000
CUSTOMERS_WITHOUT_KERNELS = 20_000
_CAP_FOR_PRECISION = 10
_LONGER_IF_IN_DOUBT = 5


def replicate(
    *studies: str | Study,
    table: str | int | None = None,
    customers: int | None = None,
    precision: float | None = None,
    engine: str = "auto",
    seed: int = 1,
    jobs: int | None = None,
    out: str | Path | None = None,
) -> Replication:
    """Rebuild the papers' numbers by simulation and by theory, and judge each one.

    Args:
        *studies: Names such as `"finite-memory"`, or `Study` objects. By default all installed studies are run.
        table: Run only the table or figure of this name or number.
        customers: The arrivals in each simulation. With `precision`, it is the most that one may take.
        precision: Run each simulation until its numbers have this relative half-width.
        engine: `"simpy"`, `"compiled"`, or `"auto"` to choose for each simulation.
        seed: Fixes the random numbers. Each model gets a seed of its own from it.
        jobs: The number of workers. By default long work uses all cores.
        out: A folder for `results.csv`, `results.json` and `report.html`. A second call resumes from it.

    Returns:
        A `Replication`, which has a row for each number and prints as a summary of each paper.
    """
    chosen = _choose(studies, table)
    outlines = [StudyOutline.of(name, study) for name, study in chosen.items()]
    seed = checks.whole("seed", seed)
    engine = checks.choice("engine", engine, ENGINES)
    slow = "the SimPy engine was chosen" if engine == "simpy" else numba_obstacle()
    usual = (CUSTOMERS_WITHOUT_KERNELS if slow else CUSTOMERS) * (_CAP_FOR_PRECISION if precision else 1)
    effort = _effort(usual, customers, precision, slow)

    sections = [(name, section) for name, study in chosen.items() for section in study.sections]
    options: dict[ProcessModel, dict[str, Any]] = {}
    for _, section in sections:
        for figure in section.figures:
            # A seed for each model keeps their errors independent, and the same whichever tables are chosen.
            own_seed = seed * 2**32 + zlib.crc32(repr(figure.model).encode())
            own = options.setdefault(figure.model, {"seed": own_seed, "engine": engine, "customers": 0})
            own["customers"] = customers or max(own["customers"], usual * figure.effort)
            if precision and not figure.model.instability():
                own.setdefault("precision", {})[figure.measure] = precision
    figures = [figure for _, section in sections for figure in section.figures]
    confidence = joint_confidence(len(figures))
    points = _evaluate(options, "Replicating", jobs, out)
    if not (customers or precision or slow or any(point.status == "not run" for point in points.values())):
        longer = {
            model: options[model] | {"customers": _LONGER_IF_IN_DOUBT * options[model]["customers"]}
            for model in need_a_longer_run(figures, points, confidence)
        }
        points |= _evaluate(longer, "Running the rarest events longer", jobs, out) if longer else {}

    rows, findings = [], []
    for name, section in sections:
        place = {"study": name, "table": section.name}
        rows += [place | judge(figure, points[figure.model], confidence) for figure in section.figures]
        if all(points[figure.model].result is not None for figure in section.figures):
            for text, holds in section.findings(points.__getitem__):
                findings.append(place | {"text": text, "holds": None if holds is None else bool(holds)})
    interrupted = any(point.status == "not run" for point in points.values())
    outcome = Replication(rows, findings, seed, effort, interrupted, outlines)
    if out:
        _write(outcome, chosen, out)
    return outcome


def _effort(usual: int, customers: int | None, precision: float | None, slow: str | None) -> str:
    """How long the simulations are, in words. `slow` is the reason why they cannot be compiled."""
    length = usual if customers is None else checks.whole("customers", customers, least=1)
    effort = f"{length:,} customer{'' if length == 1 else 's'} a simulation"
    if precision is not None:
        percent = 100 * checks.number("precision", precision, positive=True)
        effort = f"until the intervals reach {percent:g}% to either side, but at most {effort}"
    if customers is None:
        effort += ", and more where a table needs it"
        if slow:
            effort += f". This is 1/{CUSTOMERS // CUSTOMERS_WITHOUT_KERNELS} of the usual effort, because {slow}"
    return effort


def _write(outcome: Replication, studies: Mapping[str, Study], folder: str | Path) -> None:
    outcome.to_csv(Path(folder, "results.csv"))
    outcome.save(Path(folder, "results.json"))
    if not outcome.interrupted:
        from queuesim.replication.page import page  # It loads matplotlib.

        write_atomically(Path(folder, "report.html"), page(outcome, studies))


def _evaluate(
    options: Mapping[ProcessModel, dict[str, Any]], label: str, jobs: int | None, out: str | Path | None
) -> dict[ProcessModel, Point]:
    """Simulate and solve each model, the longest first."""
    models = sorted(options, key=lambda model: -options[model]["customers"])
    requests = [Request(model, {}, options[model], even_if_unstable=True) for model in models]
    return dict(zip(models, evaluate_all(requests, label=label, jobs=jobs, folder=out)))


def _choose(studies: tuple[str | Study, ...], table: str | int | None) -> Mapping[str, Study]:
    chosen: dict[str, Study] = {}
    for study in studies or plugins.study_names():
        name, loaded = (study.title, study) if isinstance(study, Study) else (study, plugins.study(study))
        if isinstance(study, Study) and chosen.get(name, study) is not study:
            raise InputError(f"each study needs a title of its own, but two are called {name!r}")
        chosen[name] = loaded
    return chosen if table is None else only_table(chosen, table)
