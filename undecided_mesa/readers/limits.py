"""The sizes past which a file is refused. Bytes count after unpacking."""

MAX_BYTES = 300_000_000
# A whole GML or XML document is held in memory, at some 30 times its size.
MAX_MARKUP_BYTES = 60_000_000
# Far past any real nesting, and well within Python's limit on recursion.
MAX_DEPTH = 200
MAX_AGENT_TABLE_BYTES = 100_000_000
MAX_NODES = 2_000_000
# Enough for five million edges listed in both directions, and for their comments.
MAX_ROWS = 10_100_000
MAX_LINE_LENGTH = 1_000_000
MAX_COLUMNS = 20_000
# A workbook is held whole in memory, with the empty cells between its values.
MAX_WORKBOOK_BYTES = 150_000_000
MAX_CELLS = 10_000_000
MAX_WORKBOOK_MEMORY = 1_500_000_000
MAX_MEMBERS = 10_000
