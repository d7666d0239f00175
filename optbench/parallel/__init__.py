"""The evaluator, finite differences, the back ends and task scheduling."""
