"""From a user's files and words to checked arrays.

`columns` takes a model's columns from a table, `kinds` decides what each is, `formulas` makes a predictor of them, and
`specification` holds a whole model. This folder may import `dispersion`, and nothing else of the core.
"""
