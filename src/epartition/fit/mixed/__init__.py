"""Linear mixed models, by REML with Satterthwaite's degrees of freedom.

The criterion is that of Bates, Mächler, Bolker and Walker (2015), Fitting linear mixed-effects
models using lme4, Journal of Statistical Software 67(1). docs/mathematics.md derives the rest.
"""
