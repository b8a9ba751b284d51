"""Directives, spill days, intentional deviations, operating constraints and return energy."""
