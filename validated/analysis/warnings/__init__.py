"""What a reader of a result must be told: of the data, the models, the cohorts and the looks."""
