"""What goes into a model: distributions, arrivals, traces and their seeded streams."""
