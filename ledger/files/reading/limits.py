"""How large a file may be. docs/import.md states the same figures."""

from engine.refusals import LimitExceeded

LARGEST_FILE = 8 * 2**30
MOST_ROWS = 25_000_000
MOST_COLUMNS = 1_000
LONGEST_LINE = 100_000
LONGEST_CELL = 32_767
LARGEST_UNPACKED_WORKBOOK = 2**30
LARGEST_XLS = 2**27
MOST_CELLS_IN_A_SHEET = 25_000_000
MOST_TITLE_ROWS = 100


def require(count: int, limit: int, what: str, place: str | None = None) -> None:
    if count > limit:
        raise LimitExceeded(f"more than the limit of {limit:,} {what}", place=place)
