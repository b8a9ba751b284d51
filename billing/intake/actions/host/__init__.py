"""Loading a host's statements, and taking one back."""
