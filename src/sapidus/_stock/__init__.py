"""The stock file: its schema, its loading, and the order of work in an assessment."""
