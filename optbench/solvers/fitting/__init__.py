"""Methods that model the residuals of a fit."""
