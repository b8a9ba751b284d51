"""The one importer of CSV and XLSX tables, on django-import-export. Each app declares its own kinds of table."""
