"""Files and frames become a table, and a table becomes observations or values.

`table` is the one reader of files, by way of `sources` and `formats` (bytes to text), `layout` (the
delimiter and the header), `grid` (text to cells) and `cells` (numbers and labels). The modules that
end in `_files` know which columns the commands need. `observations`, `summaries` and `matrix` turn
a frame into plain arrays. `lookalikes` and `derived` hold the doubts that apply to any frame.
"""
