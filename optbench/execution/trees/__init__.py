"""Sharing out tasks that beget tasks."""
