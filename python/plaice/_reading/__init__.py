"""From files and frames to columns. `plaice._table` is what the models see of it."""
