"""Tests that users can run on their own problems and methods."""
