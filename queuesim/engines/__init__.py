"""The two engines. Each turns blocks of arrivals into stretches of records."""
