"""The checks of what runs settled: their inputs, results, prices and energy accounts."""
