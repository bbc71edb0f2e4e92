"""design, monitor, interim and final, each of which reads like the method; their results; and their warnings."""
