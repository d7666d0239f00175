"""Carrying out planned runs, each in a process of its own."""
