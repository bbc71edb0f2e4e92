"""Results -> HTML, PDF and CSV. Nothing here computes a statistic."""
