"""An `Analysis` becomes text, files and pictures.

`report` says what is shown, as `sections` and tables, and takes its claims from `sentences`; the
short form is `summary`, and `responses` is the report on several analyses.
`documents` hands those to one of the `formats`, or to `webpage`, and `output` writes the file.
`plots` draws the `panels`. Tables and panels take the groups' order and letters from `lineup`.
"""
