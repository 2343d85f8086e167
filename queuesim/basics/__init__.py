"""What every other layer builds on: errors, checks, limits, parameters and records."""
