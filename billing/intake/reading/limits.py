"""How much a file may hold. Each limit is above a 10,000-resource hourly month in any layout."""

from billing.intake.reading.errors import Unreadable

MEGABYTE = 2**20

MAX_FILE_BYTES = 1024 * MEGABYTE
MAX_UNPACKED_BYTES = 1024 * MEGABYTE
MAX_LINE_BYTES = 4 * MEGABYTE
MAX_PARTS = 5_000
MAX_ROWS = 16_000_000
MAX_COLUMNS = 32_000
MAX_VALUES = 32_000_000
MAX_STAMPS = 1_200_000
MAX_FLAGS = 200_000
MAX_SERIES = 100_000
MAX_SERIES_MONTHS = 60_000
MAX_SHEET_CELLS = 20_000_000
MAX_WORKBOOK_MEMORY_BYTES = 3072 * MEGABYTE
MAX_WORKBOOK_SECONDS = 300
MAX_TABLE_ROWS = 200_000
MAX_TABLE_COLUMNS = 200
MAX_HOST_ROWS = 500_000
MAX_HOST_CODES = 500
MAX_TAG_BLOCKS = 2_000_000
MAX_TAG_CELLS = 4_000_000
MAX_TAG_TEXT = 100


def hold_to(limit: int, count: int, what: str, line: int | None = None) -> None:
    if count > limit:
        raise Unreadable(f"The file has more than {limit:,} {what}, which is the limit. Split it.", line=line)


def hold_to_size(limit: int, size: int, what: str) -> None:
    if size > limit:
        raise Unreadable(f"{what} is over the limit of {limit // MEGABYTE:,} MB. Split the file.")
