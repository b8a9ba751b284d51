import customers  # noqa: F401  (serves the names of modules that have moved)
