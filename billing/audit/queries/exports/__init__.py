"""Records as CSV or XLSX, by period and customer. A column is only ever added, at the end."""
