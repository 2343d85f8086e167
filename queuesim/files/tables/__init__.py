"""Opens a file or a DataFrame as a table, whatever its format. `opening.open_table` is the way in."""
