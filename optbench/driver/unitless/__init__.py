"""The unitless stopping rule.

The `referee` runs the method, with a `watch` on it, and hands its point to the `examiner`. That
has the `estimator` measure how far the minimizer is, by an `examination` of the `neighbourhood`.
The `judge` applies the `verdict` to each estimate, and rules out kinks and a `plateau`.
"""
