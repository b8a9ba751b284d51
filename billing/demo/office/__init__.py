"""The rarer work of a billing office, so that no list in the demo is empty."""
