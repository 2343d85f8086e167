"""What every kind of result can do: print, convert and save."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from queuesim.basics.checks import suggest
from queuesim.basics.errors import UnknownMeasure
from queuesim.basics.habits import MEASURES, ExplainsAttributes, by_word
from queuesim.basics.names import SYMBOLS, WITH_A_NUMBER, split, standard_name, without_symbol
from queuesim.results.storage import STORED, document, write_atomically
from queuesim.results.table import Table, printable

Value = TypeVar("Value")
_NUMBERED = re.compile(r"(.+)\[(\d+)\]")
_PAIR = re.compile(r"\[([^\[\],]+), *([^\[\],]+)\]")
_BY_CLASS = ("mean_in_system", "mean_sojourn", "mean_wait", "loss_probability", "abandon_probability", "throughput")
_MINOR = ("mean_busy_period", "mean_idle_period", "wait_quantile", "sojourn_quantile")
_SHOWN = 6
_USUAL = (*SYMBOLS, *SYMBOLS.values())
_CALLS = by_word(
    {
        "summary show print report describe": "Write print(result), or result.table for every row.",
        "df dataframe to_df to_dataframe to_frame": "Write result.to_pandas().",
        "mean low high stderr interval": 'Choose a measure first, as in result["mean_wait"].',
    }
)


def numbered(name: str) -> tuple[str, int] | None:
    """("prob_in_system", 3) for "prob_in_system[3]", and None for a name without a number or with a class's."""
    match = _NUMBERED.fullmatch(name) if isinstance(name, str) else None
    return (
        (match[1], int(match[2]))
        if match and match[1] not in _BY_CLASS and split(name)[0] not in WITH_A_NUMBER
        else None
    )


def is_main(name: str) -> bool:
    """Whether a doubt about this measure is worth words of its own, even if nobody asked for the measure."""
    return not name.startswith(_MINOR) and not numbered(name)


def listed(names: Sequence[str], most: int = 5) -> str:
    """The names as in a sentence, with a count for those after the first few."""
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


class Report(ExplainsAttributes):
    """A result that has a `table`. Subclasses are dataclasses, and their fields are what is saved."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        STORED.setdefault(cls.__name__, cls)

    @property
    def table(self) -> Table:
        """Every row."""
        raise NotImplementedError

    def _in_place_of(self, name: str) -> str | None:
        held = vars(self).get("measures", ())
        measure = MEASURES.get(name.lower(), name)
        if standard_name(measure, held) in held or (measure in _USUAL and hasattr(self, "__getitem__")):
            return f'A measure is looked up by its name: write result["{measure}"].'
        return _CALLS.get(name)

    def _heading(self) -> list[str]:
        return []

    def _remarks(self) -> list[str]:
        return []

    def _shown(self) -> tuple[Table, list[str]]:
        """The table without the long tails of numbered measures, and the lines that go under it."""
        table = self.table
        rows = [row for row in table if self._is_shown(row.get("measure", ""))]
        if hidden := len(table) - len(rows):
            more = "1 more row is" if hidden == 1 else f"{hidden:,} more rows are"
            return Table(rows), [f"({more} in .table)", *self._remarks()]
        return table, self._remarks()

    def _is_shown(self, measure: str) -> bool:
        return (numbered(measure) or ("", 0))[1] < _SHOWN

    def _is_key(self, measure: str) -> bool:
        """Whether the measure is printed where this result is set beside others."""
        return Report._is_shown(self, measure)

    def _findings(self) -> list[str]:
        """What the result comes to, in words."""
        return []

    def _sections(self) -> list[Table | list[str]]:
        """What is printed, in order: tables, and paragraphs as lists of lines."""
        return [self._heading(), *self._shown()]

    def __repr__(self) -> str:
        parts = (repr(part) if isinstance(part, Table) else "\n".join(part) for part in self._sections())
        return printable("\n\n".join(filter(None, parts)))

    def _repr_html_(self) -> str:
        parts = (
            part._repr_html_() if isinstance(part, Table) else f"<p>{'<br>'.join(map(html.escape, part))}</p>"
            for part in self._sections()
            if part
        )
        return f"<div>{''.join(parts)}</div>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def to_dict(self) -> dict[str, Any]:
        """Everything in the result as plain data, just as it is saved."""
        return document(self)

    def to_json(self, path: str | Path | None = None) -> str:
        """The result as JSON, also written to `path` if one is given."""
        text = json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        if path is not None:
            write_atomically(path, text)
        return text

    def save(self, path: str | Path) -> None:
        """Write the result as JSON, for `queuesim.load`."""
        self.to_json(path)

    def to_csv(self, path: str | Path | None = None) -> str:
        """The table as CSV, also written to `path` if one is given."""
        return self.table.to_csv(path)

    def to_pandas(self) -> Any:
        """The table as a pandas DataFrame."""
        return self.table.to_pandas()


class Measures(Report, Mapping[str, Value], Generic[Value]):
    """A result that maps the names of measures to values."""

    measures: dict[str, Value]

    def __getitem__(self, name: str) -> Value:
        return self.measures[known] if (known := self._known(name)) else self._missing(name)

    def _known(self, name: object) -> str | None:
        """The name under which a measure is held, however its brackets are written."""
        if not isinstance(name, str):
            return None
        known = standard_name(name, self.measures)
        return known if known in self.measures else None

    def _missing(self, name: str) -> Value:
        raise unknown_measure(name, self.measures)

    def __contains__(self, name: object) -> bool:
        return self._known(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self.measures)

    def __len__(self) -> int:
        return len(self.measures)

    def series(self, name: str) -> list[Value]:
        """List the values of `name[0]`, `name[1]` and so on, as `result.series("prob_in_system")` does."""
        values = [self[f"{name}[0]"]]
        while (following := f"{name}[{len(values)}]") in self:
            values.append(self[following])
        return values


def unknown_measure(name: str, valid: Iterable[str], remark: str = "") -> UnknownMeasure:
    """The error for a measure that is not there, with the nearest ones that are."""
    names = [known for known in valid if (numbered(known) or ("", 0))[1] < 2]
    if by_little := _queue_of_a_class(str(name), names):
        return UnknownMeasure(f"there is no measure {name!r} here. {by_little}")
    if (swapped := _PAIR.sub(r"[\2,\1]", str(name))) in names:  # The resource comes before the class.
        names = [swapped]
    stem, bracket, rest = str(name).partition("[")
    hint = suggest(without_symbol(str(name)), names)
    usual = MEASURES | {spelling.lower(): s for s in SYMBOLS for spelling in (s, "_".join(s))}  # as in "W_q"
    if (meant := usual.get(stem.lower().replace(" ", "_"), stem)) != stem:
        hint = f"Did you mean {meant + bracket + rest!r}?"
    return UnknownMeasure(" ".join(filter(None, [f"there is no measure {name!r} here.", remark, hint])))


def _queue_of_a_class(name: str, valid: list[str]) -> str:
    """How to work out the number waiting, for a class that has only the three other means."""
    stem, bracket, rest = standard_name(name).partition("[")
    whose = bracket + rest
    if stem != SYMBOLS["Lq"] or any(SYMBOLS[symbol] + whose not in valid for symbol in ("L", "W", "Wq")):
        return ""
    return (
        f"By Little's law it is Wq{whose} * L{whose} / W{whose}, which leaves out any who wait again after being "
        "pre-empted."
    )
