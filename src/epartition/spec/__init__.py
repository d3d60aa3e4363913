"""What the user declares.

`family` is the public face. Its `declarations` come from `graphs` (groups and pairs) or from
`models` (expressions, by way of `files`, `tokens`, `parser` and `quantities`). `explanations` and
`overview` put the solver's findings into words, and `shapes` gives the suites numbers.
"""
