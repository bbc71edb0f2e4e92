"""One module for each estimator. Each has ``compare`` for two arms and ``blinded`` for both as one group."""
