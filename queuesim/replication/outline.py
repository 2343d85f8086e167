"""A study without its models and functions. It is saved with the results, so that a loaded result reads the same."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

from queuesim.basics.errors import InputError
from queuesim.replication.study import Layout, Section, Study
from queuesim.results.report import listed
from queuesim.results.table import Row, cell_text

_MOST_NAMED = 3


@dataclass(frozen=True)
class SectionOutline:
    """The texts of a `Section`."""

    name: str
    title: str = ""
    x_label: str = ""
    claim: str = ""
    words: dict[str, str] = field(default_factory=dict)
    place: str = ""
    layout: Layout = field(default_factory=Layout)
    called: str = ""

    @classmethod
    def of(cls, section: Section) -> SectionOutline:
        """The outline of a section."""
        same = cls(**{each.name: getattr(section, each.name) for each in fields(cls)})
        return replace(same, words=dict(section.words))

    def in_words(self, name: float | str) -> str:
        """The plain words for a row or a column."""
        return self.words.get(cell_text(name), cell_text(name))

    def describe(self, rows: Sequence[Row]) -> str:
        """Which numbers these are, such as "the share of customers lost (P) at memory V = 30 to 80"."""
        columns = listed(list(dict.fromkeys(map(self._column, rows))), _MOST_NAMED + 1)
        places = list(dict.fromkeys(row["row"] for row in rows))
        if _is_a_span(places):
            where = f"{cell_text(min(places))} to {cell_text(max(places))}"
        else:
            where = listed([self.in_words(place) for place in places], _MOST_NAMED + 1)
        if self.place:
            return self.place.replace("{column}", columns).replace("{row}", where)
        numeric = not any(isinstance(place, str) for place in places)
        return f"{columns} at {self.x_label} = {where}" if numeric and self.x_label else f"{columns} in row {where}"

    def describes_only(self, rows: Sequence[Row], among: Sequence[Row]) -> bool:
        """Whether the description of these rows fits none of the others. It names whole columns and spans of rows."""
        columns, places = ({row[key] for row in rows} for key in ("column", "row"))
        if _is_a_span(places):
            places = {
                row["row"]
                for row in among
                if not isinstance(row["row"], str) and min(places) <= row["row"] <= max(places)
            }
        return sum(row["column"] in columns and row["row"] in places for row in among) == len(rows)

    def _column(self, row: Row) -> str:
        """Where the study gives no words, the measure's name stands in for them."""
        if self.place or row["column"] in self.words:
            return self.in_words(row["column"])
        measure = row["measure"].replace("_", " ")
        return measure if row["column"] == row["measure"] else f"{measure} (column {row['column']})"


def _is_a_span(places: Collection[float | str]) -> bool:
    """Whether these rows are named by the first and the last alone."""
    return len(places) > _MOST_NAMED and not any(isinstance(place, str) for place in places)


@dataclass(frozen=True)
class StudyOutline:
    """The texts of a `Study`, under the `name` that its rows have."""

    name: str
    title: str
    sections: list[SectionOutline]
    source: str = ""
    about: str = ""
    scope: str = ""
    errata: list[str] = field(default_factory=list)
    called: str = "the paper"

    @classmethod
    def of(cls, name: str, study: Study) -> StudyOutline:
        """The outline of a study, with its errata worked out."""
        sections = list({section.name: SectionOutline.of(section) for section in study.sections}.values())
        return cls(
            name, study.title, sections, study.source, study.about, study.scope, list(study.errata()), study.called
        )

    @classmethod
    def from_saved(cls, saved: Row) -> StudyOutline:
        """The outline that a file of results holds."""
        sections = [
            SectionOutline(**_fields(section, layout=Layout(**_fields(section["layout"]))))
            for section in saved["sections"]
        ]
        return cls(**_fields(saved, sections=sections))

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> list[StudyOutline]:
        """Bare outlines, for results that come without any."""
        tables: dict[str, list[SectionOutline]] = {}
        for study, table in dict.fromkeys((row["study"], row["table"]) for row in rows):
            tables.setdefault(study, []).append(SectionOutline(table))
        return [cls(study, study, sections) for study, sections in tables.items()]

    def section(self, name: str) -> SectionOutline:
        """The section of this name."""
        return next(section for section in self.sections if section.name == name)

    def giver(self, table: str) -> str:
        """What gives the published numbers of this table, such as "the paper"."""
        return self.section(table).called or self.called

    def own(self, rows: Sequence[Row], section: SectionOutline | None = None) -> list[Row]:
        """The rows or findings that belong to this study, or to one section of it."""
        names = {each.name for each in ([section] if section else self.sections)}
        return [row for row in rows if row["study"] == self.name and row["table"] in names]


def _fields(saved: Row, **rebuilt: object) -> Row:
    """A saved object's values, without the name of its class, and with some of its parts rebuilt."""
    return {name: value for name, value in saved.items() if name != "object"} | rebuilt


AnyStudy = TypeVar("AnyStudy", Study, StudyOutline)


def is_named(section: Section | SectionOutline, table: object) -> bool:
    """Whether a user means this section. A table or a figure may be given by its number alone."""
    return section.name.lower() in (str(table).lower(), f"table {table}", f"figure {table}")


def only_table(studies: Mapping[str, AnyStudy], table: str | int) -> dict[str, AnyStudy]:
    """The studies that have this table, each cut down to it."""
    kept = {}
    for name, study in studies.items():
        if sections := [section for section in study.sections if is_named(section, table)]:
            kept[name] = replace(study, sections=sections, scope="")
    if not kept:
        names = [section.name for study in studies.values() for section in study.sections]
        raise InputError(f"there is no table {str(table)!r}. Choose from: {', '.join(names)}.")
    return kept
