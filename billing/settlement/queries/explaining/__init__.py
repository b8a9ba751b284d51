"""Explanations of a finished run, read from its stored results and frozen inputs.

Nothing here settles anything again. What takes a customer or a draft holds nothing of any other customer.
"""
