"""One regression: its design matrix, its fit, separation, and what to fall back on."""
