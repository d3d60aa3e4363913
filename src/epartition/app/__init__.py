"""``epartition app``: a page on the user's own machine, from a file to the paper.

It holds no statistics. The answers to the page's questions become the arguments of a command
(`choices`), which a second process runs (`worker`, `tasks`), so that a long search can be stopped.
`page` is what the browser shows, `session` what happens on it, and `serving` keeps it local.
"""
