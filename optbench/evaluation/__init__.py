"""The gate through which every call of a user's function passes, and its counts."""
