"""Formulas of variables and outputs: parsed and interpreted, never executed."""
