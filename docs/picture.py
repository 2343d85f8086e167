"""Draws the manual's pictures: Table 4 of the first paper, rebuilt, a network, and the tutorial's sweep."""

from pathlib import Path

import queuesim as qs
from queuesim import plots
from queuesim_models import MultiServerQueue

rows = [
    row for row in qs.replicate("finite-memory", table=4).rows if row["column"].startswith("P") and row["row"] <= 30
]
ax = plots.series([row | {"column": row["column"].removeprefix("P ")} for row in rows], log=True)
ax.set(xlabel="memory, in mean sizes", ylabel="loss probability")
ax.figure.savefig(Path(__file__).with_name("picture.png"), dpi=100)

clinic = qs.read_model(Path(__file__).parent.parent / "examples" / "networks" / "clinic.toml")
clinic.exact().plot().figure.savefig(Path(__file__).with_name("network.png"), dpi=100)

desk = MultiServerQueue(qs.Poisson(rate=2.4), service=qs.Exponential(mean=1), servers=3, waiting_room=5)
swept = qs.sweep(desk, waiting_room=[0, 2, 5, 10], customers=20_000, seed=1)
swept.plot("loss_probability").figure.savefig(Path(__file__).with_name("sweep.png"), dpi=100)
