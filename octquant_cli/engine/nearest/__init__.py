"""The nearest entry: for a tree's colours in blocks, by cells of a table, or singly."""
