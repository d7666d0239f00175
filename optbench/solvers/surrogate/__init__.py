"""A trust-region method on a Gaussian-process model of f or of its residuals."""
