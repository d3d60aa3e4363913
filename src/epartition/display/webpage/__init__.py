"""The HTML report: one file that needs no network, in which the reader can try other sets.

`assembly` fills `skeleton.html`, and lists the null sets by which `admissibility.js` judges a set.
`chooser.js` shows its verdicts.
"""
