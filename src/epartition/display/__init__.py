"""An `Analysis` becomes text, HTML, JSON, CSV and pictures.

`report` says what is shown, as a `page` of sections that can be rendered in any format. `digits`
rounds for print, `figures` sets up matplotlib, and `output` writes files.
"""
