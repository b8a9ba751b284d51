"""Steps for the work around month-end: sharing a server, exporting, collecting and backing up."""
