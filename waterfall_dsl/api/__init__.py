"""The Python function behind each command, in a module that is named after the command.

A function takes what a caller has to hand, such as a path, a date as text or a rate as a number. It refuses what it
cannot use with an `InputError`, and never prints. Only the names that `waterfall_dsl` exports are public.

Nothing is imported here. The package and the commands import a module when they first need it, so that `wf check`
does not wait for numpy, the holiday calendars or the engine.
"""
