"""Bounds on input, far above real use, so that any file is safe to run. docs/commands.md lists them."""

MAX_SOURCE_BYTES = 2_000_000
MAX_TOKENS = 100_000
MAX_DECLARATIONS = 1_000
MAX_WATERFALLS = 100
MAX_STEPS = 1_000
MAX_LOAN_LINES = 500
MAX_NESTING = 40
MAX_FORMULA_SIZE = 5_000
MAX_PLAN_SIZE = 200_000

MAX_DATES = 5_000
MAX_LOAN_MONTHS = 720
FIRST_YEAR = 1950
LAST_YEAR = 2100

# These keep every value well inside 64 bits. A run may add up amounts that are each at the limit.
MAX_MINOR_UNITS = 10**15
MAX_REACHED_UNITS = 10**16
MAX_NUMBER = 10**6

MAX_TABLE_BYTES = 500_000_000
MAX_TABLE_ROWS = 5_000_000
MAX_TABLE_COLUMNS = 2_000
# Of any table but a loan tape, which is kept more compactly.
MAX_TABLE_CELLS = 3_000_000
MAX_SHEET_CELLS = 30_000_000
MAX_DOCUMENT_BYTES = 200_000_000
MAX_DOCUMENT_CHARACTERS = 20_000_000
# Lines of text, or elements of HTML.
MAX_DOCUMENT_LINES = 500_000
# Brackets, quotations and colons, each of which may start a part of the outline.
MAX_DOCUMENT_SIGNS = 200_000
# A draft has a step and a placeholder for each, so this keeps it within the limits on a deal.
MAX_CLAUSES = 800
MAX_UNPACKED_BYTES = 1_000_000_000
# Of one part of a Word file, with its markup, all of which is held in memory.
MAX_WORD_TEXT_BYTES = 100_000_000

MAX_STRESSES = 10_000
MAX_PATHS = 100_000_000
