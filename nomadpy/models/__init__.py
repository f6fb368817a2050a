"""Quadratic models and their subproblems: functions of arrays."""
