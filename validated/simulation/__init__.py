"""Scenarios, the batched fitter, and operating characteristics."""
