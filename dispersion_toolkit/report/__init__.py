"""A fit's answers as sentences, tables, plots, HTML, text and JSON.

`analysis` computes the answers of the user's model and of its `check`, and gives each question a verdict. `effects`
lists what shows a term's size, `sizes` measures that in the user's `units`, and `findings` says what it shows.
`description` puts the `parts` in order, and each `as_` module gives them a form other than plain text.
"""
