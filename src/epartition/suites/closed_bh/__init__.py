"""BH+, the closed Benjamini–Hochberg procedure of Goeman (2026), arXiv:2606.01854.

docs/mathematics.md has the construction and its proof.
"""
