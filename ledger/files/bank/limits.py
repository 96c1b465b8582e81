"""How large a bank's file may be. docs/paying.md states the main figures."""

LARGEST_FILE = 2**29  # unpacked, and all members of an archive together
LARGEST_ARCHIVE = 2**26
MOST_MEMBERS = 2_000
MOST_STATEMENTS = 2_000
MOST_PACKING = 200  # times; statements shrink by far less
MOST_RECORDS = 750_000  # entries, details, balances and statuses together
MOST_VALUES_IN_A_RECORD = 10_000
MOST_KINDS_OF_ELEMENT = 5_000
MOST_DEPTH = 40
LONGEST_TEXT = 10_000
LONGEST_MARKUP = 2**20
