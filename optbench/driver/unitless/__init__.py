"""The default test of success on a user's problem, which is free of units and allows for noise."""
