"""Checking a statement that another system billed: which hours differ, for which cause, and under which reading."""
