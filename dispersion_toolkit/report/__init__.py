"""A fit's answers as sentences, tables, plots, HTML, text and JSON.

`analysis` computes the answers of the user's model and of its `check`, and gives each question a verdict. `curvature`
tests the mean, and `misfit` warns if it is wrong. `effects` lists what shows a term's size, at some `settings`, and
`sizes` measures that in the user's `units`. `findings`, `term_findings` and `verdicts` say what it shows.
`description` puts the `parts` in order, and each `as_` module gives them a form other than plain text.
"""
