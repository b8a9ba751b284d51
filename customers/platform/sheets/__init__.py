"""CSV and XLSX in bounded memory. Text stays text, numbers stay exact numbers, and no row is dropped."""
