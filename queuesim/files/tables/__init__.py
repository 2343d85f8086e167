"""Opens a file or a DataFrame as a `Table` of `table`, whatever its format. `opening.open_table` is the way in.

Each format has a module: `frames` for DataFrames and Parquet, `sheets` for Excel, `json_table` for JSON, `workload` for
cluster logs, and `text_table` for any other text. Before that text is read, `layout` tries each of the `splitters` on
its top lines, with `alignment` for fixed widths, until `header` finds the wanted columns.
"""
