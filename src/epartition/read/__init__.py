"""Files and frames become a table, and a table becomes observations or values.

`table` is the one reader of files. `sources` and `workbooks` turn bytes into a `sheet` of text,
`regions` finds the tables on it, `layout` finds the header and splits the rows, and `cells` reads
numbers and labels. The modules that end in `_files` know which columns the commands need.
`observations`, `summaries` and `matrix` turn a frame into plain arrays.
"""
