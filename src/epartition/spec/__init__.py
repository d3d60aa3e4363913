"""What the user declares.

`family` is the public face. Its `declarations` come from `graphs` (groups and pairs) or from
`models` (expressions, by way of `files`, `tokens` and `parser`), and its `gates` limit the report.
`explanations` and `overview` put the solver's findings into words, and `geometry` gives the suites
numbers.
"""
