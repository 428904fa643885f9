"""What one reading of a file is told, and what it notes on the way."""

from dataclasses import dataclass, field

from spreadlens.errors import TooLargeError

MARGIN_ROWS = 1_000
"""Titles, headers and footers may take this many rows besides the table's own."""
WIDEST_GRID = 20_000
"""Dates may run across, so a file may be wider than the table that it holds."""


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that can be read in more than one way."""

    sheet: str | None = None
    """A workbook's sheet, by name or by number from 1."""
    date_format: str | None = None
    """Such as `%d/%m/%Y` or `DD/MM/YYYY`; or `1904`, for serial numbers that count from that year."""
    decimal: str | None = None
    """`.` or `,`."""
    encoding: str | None = None
    """Such as `cp1251`."""


@dataclass(frozen=True)
class ReadLimits:
    """Past any of these, reading stops with `TooLargeError`."""

    rows: int = 5_000_000
    columns: int = 2_000
    unpacked_bytes: int = 1024**3
    json_depth: int = 32

    @property
    def cells(self) -> int:
        """Blank cells cost nothing in a file, but eight bytes each once it is unpacked."""
        return self.unpacked_bytes // 8

    def check_unpacked(self, size: int) -> None:
        if size > self.unpacked_bytes:
            raise TooLargeError(
                f"The file unpacks to more than the limit of {self.unpacked_bytes / 2**20:,.4g} MB. "
                "Send only the table that is needed, or send it in parts with `append`."
            )

    def check_grid(self, rows: int, columns: int) -> None:
        """Refuse cells that cannot hold a table within the limits, before room is made for them."""
        if rows > self.rows + MARGIN_ROWS or columns > max(self.columns, WIDEST_GRID):
            self.check_table(rows, columns)
        self.check_unpacked(8 * rows * columns)

    def check_table(self, rows: int, columns: int) -> None:
        for count, limit, what in ((rows, self.rows, "rows"), (columns, self.columns, "columns")):
            if count > limit:
                raise TooLargeError(
                    f"The table has more than the limit of {limit:,} {what}. Split it into several datasets."
                )


@dataclass
class Reading:
    """One file's options and limits, with what has been learned about it so far."""

    options: ReadOptions = field(default_factory=ReadOptions)
    limits: ReadLimits = field(default_factory=ReadLimits)
    separator: str | None = None
    """Of a text file. It hints at the decimal mark."""
    dotted_dates: bool = False
    """Whether they are written like 15.01.2024. Where that is the custom, a comma never marks thousands."""
    from_1904: bool = False
    """Whether serial dates count from 1904, as in old Macintosh workbooks."""
    proven_marks: set[str] = field(default_factory=set)
    """The decimal mark of numbers that were parsed in bulk, and so no longer show it."""
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
