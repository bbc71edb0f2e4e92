"""From the subjects at a look to each arm's mean and every subject's influence, and from those to the effect."""
