"""Methods for block bordered systems of equations."""
