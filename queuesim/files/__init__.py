"""Readers for what users bring: logs, counts, model files and Kendall strings.

There are four ways in: `logs.read_trace`, `counts.read_counts`, `model_file.read_model` and `kendall.from_kendall`.
All the other modules serve the first two. Start with `logs`, which takes a log through these steps.

1. Open it. `unpacking` gets the file's bytes, `text` decodes them, and `tables` finds the header and the columns.
   Each is a `Column` of `columns`, whose text is handled by `cells`, and whose typed values by `typed_values`.
2. Choose the columns and the rows. A `Reading` of `reading` holds them, with the user's options in a `spelling`.
3. Read the values, with `numbers`, `durations`, `words` or `time_columns`, and scale them with `units`. The last of
   these readers makes the `Times` of `times`: `patterns` finds the fields of a cell, `stamps` gathers them, and
   `dates`, `zones` and `clock_faces` say what they mean. `arrival_times` adds the days, with `midnights`.
4. Work out each customer, in `customers`. `hang_ups` fills in what a log cannot know of those who gave up.
5. Look for signs of a wrong reading: in a column that was read (`doubts`, `lookalikes`), between two of them
   (`mixed_units`), or in one that was left out (`unused`). `meanings` tells what a column's name suggests.
6. Say how it went, in an `account`. `advice` rewrites its messages for a model file or the command line.

What cannot be read ends in one of three ways. A bad row is rejected, which the user may ask to skip. A question that
the file leaves open is refused. A reading that is fair but may be wrong is doubted, and becomes a `LogWarning`.
"""
