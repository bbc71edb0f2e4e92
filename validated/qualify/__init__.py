"""Installation, operational and performance qualification: ``python -m validated.qualify``."""
