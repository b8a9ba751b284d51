"""The geometry of charts. Across, everything is a percent of the width, so that text keeps its size on a phone."""
