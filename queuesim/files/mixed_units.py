"""Notices columns of one log that end up in different units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuesim.files import units


class Measured(NamedTuple):
    """A column of times or lengths, the unit that the log shows it to have if any, and the option that scales it."""

    name: str
    unit: units.Unit | None
    scale: units.Scale

    @property
    def scaled_unit(self) -> float | None:
        """The unit of the scaled values, in seconds."""
        unit = self.scale.unit or self.unit
        return unit.seconds / self.scale.factor if unit else None


def mixed_units(columns: Sequence[Measured]) -> str | None:
    """Columns that end up in different units, or may do so."""
    for column in columns:
        if column.unit and column.scale.unit and column.unit != column.scale.unit:
            return (
                f"{column.name!r} was read as {column.scale.unit.name}, but seems to be in {column.unit.name}. "
                f"If so, give {column.scale.option}={column.unit.word!r}."
            )
    known = [(column, unit) for column in columns if (unit := column.scale.unit or column.unit)]
    silent = [column for column in columns if column.scaled_unit is None]
    lengths = [column.scaled_unit or 1.0 for column, _ in known]
    stated = " and ".join(f"{column.name!r} is in {unit.name}" for column, unit in known)
    options = {column.scale.option: unit.word for column, unit in known if not np.isclose(column.scaled_unit or 1.0, 1)}
    if options:  # Waits would follow the other columns, unless their own unit is given too.
        options |= {column.scale.option: unit.word for column, unit in known if column.scale.option == "wait_unit"}
    remedy = " and ".join(f"{option}={word!r}" for option, word in options.items())
    if lengths and max(lengths) > min(lengths) * (1 + 1e-6):
        return f"{stated}, and as they were read their units differ. To have all in seconds, give {remedy}."
    if silent and any(not column.scale.is_given and unit != units.SECOND for column, unit in known):
        return (
            f"{stated}, but {silent[0].name!r} names no unit, and was taken to have the same. To have all in seconds, "
            f"give {remedy}, and the unit of {silent[0].name!r} as {silent[0].scale.option}=."
        )
    unscaled = [column for column in silent if not column.scale.is_given]
    if unscaled and any(column.scale.unit not in (None, units.SECOND) for column in columns):
        return f"{stated}, but {unscaled[0].name!r} was taken as seconds. Give its unit as {unscaled[0].scale.option}=."
    return None
