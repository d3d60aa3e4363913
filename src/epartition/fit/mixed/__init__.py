"""Mixed models: linear ones by REML with Satterthwaite's df, and others by the glmm package.

The criterion is that of Bates, Mächler, Bolker and Walker (2015), Fitting linear mixed-effects
models using lme4, Journal of Statistical Software 67(1). docs/mathematics.md derives the rest.
"""
