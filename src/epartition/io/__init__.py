"""Tables in; text, HTML, JSON, CSV and pictures out.

In: `tables` is the one reader, by way of `sources` (bytes to text), `layout` (the delimiter and
the header) and `cells` (numbers and labels). `evidence` and `groups` know the commands' columns.

Out: `report` says what a result shows, as a `page` of sections that can be rendered in any
format. `digits` rounds for print, `figures` sets up matplotlib, and `output` writes files.
"""
