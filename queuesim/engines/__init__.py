"""The two engines. Each turns blocks of arrivals into blocks of finished records, in arrival order."""
