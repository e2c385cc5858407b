"""One module a command: parse, call the library, print.

The library is imported inside ``run``, so that ``sapidus --help`` starts at once.
"""
