"""Working models and the analyses built on them. Each step takes a batch of trials; a real one is a batch of one."""
