"""The HTML report: one file that needs no network, in which the reader can try other sets.

`assembly` fills `skeleton.html`. `null_sets` lists what `admissibility.js` needs to judge a set,
and `chooser.js` shows its verdicts.
"""
