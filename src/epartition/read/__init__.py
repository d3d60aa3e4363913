"""Files and frames become a table, and a table becomes observations or values.

`table` is the one reader of files, by way of `sources` (bytes to text), `layout` (the delimiter and
the header) and `cells` (numbers and labels). `value_files` and `group_files` know which columns the
commands need. `observations`, `summaries` and `matrix` turn a frame into plain arrays.
"""
