"""The settlement arithmetic: arrays in, arrays out, with no Django, clock or I/O."""

# Recorded on every run. Raise it with any change that can move a cent.
ENGINE_VERSION = "1"
