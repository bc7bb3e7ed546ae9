"""The `wf` command. Each module is one command, which parses its arguments, calls its function in `api`, and prints.

Every module here is loaded at each start, for `wf --help`. So a command imports what is slow inside its body, or
reaches it through `waterfall_dsl`, which imports a name when it is first used.
"""

import atexit
import gc

# A command builds many small objects that live to its end. Looking for cycles among them, then or at exit, is wasted.
gc.set_threshold(200_000)
atexit.register(gc.freeze)
