"""From a user's files and words to checked arrays.

`reading` turns a file into a table, `formulas` and `columns` turn a table into a predictor, and `specification` holds
a whole model. This folder may import `dispersion`, and nothing else of the core.
"""
