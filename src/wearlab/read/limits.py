"""How large an input may be. Each limit lies well above real use."""

MAX_FILE_BYTES = 16 << 30  # also once unpacked; a week of six axes at 100 Hz is about 4 GiB
MAX_WORKBOOK_BYTES = 1 << 30  # unpacked; a full sheet of twenty columns is 0.8 GiB
MAX_UNPACKED_BYTES = 2 << 30  # of a container that is unpacked in memory, as MATLAB's up to v7 are
MAX_RECORDS_BYTES = 512 << 20  # of JSON, Avro and .ts, whose records take ten times that in memory
MAX_LABEL_BYTES = 256 << 20
MAX_ARRAYS = 10_000  # in one container, with its single values
MAX_NESTING = 40  # its levels of groups, lists and records
MAX_PACKING_RATIO = 500  # sensor noise keeps real recordings far below this
RATIO_APPLIES_FROM_BYTES = 64 << 20
MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 2_000
MAX_PREAMBLE_LINES = 500
MAX_ARCHIVE_MEMBERS = 10_000
MAX_SITES = 64  # also the kinds of row in one table
MAX_FILLED_SAMPLES = 1 << 26  # over a month at 20 Hz
RATES_HZ = (0.1, 100_000.0)
SMALL_FILE_BYTES = 1 << 20  # a container up to this is read at once, so that no file stays open
CHUNK_ROWS = 1 << 20  # about how many rows of a long recording are in memory at once


def most_unpacked(packed_bytes: int) -> int:
    """Return how many bytes a compressed file of this size may unpack to."""
    return min(MAX_FILE_BYTES, max(RATIO_APPLIES_FROM_BYTES, packed_bytes * MAX_PACKING_RATIO))
