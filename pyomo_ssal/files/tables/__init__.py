"""Reads a table of projects, in CSV or Excel, as a model that chooses some of its rows.

`projects.read_table` takes these steps, each in the module of that name: it finds the `headings`,
takes the `rectangle` around the columns that the user names, decides which of its `rows` are
projects, reads their numbers as `columns`, refuses `summaries` such as totals, picks the `names`,
and adds the user's `rules` to the model. `marking` writes the table back with the choice.

A row is a row of the user's table, a line is its number in the file (from 1), and a place is the
index of a column (from 0).
"""
