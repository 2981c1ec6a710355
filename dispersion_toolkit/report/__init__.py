"""A fit's answers as sentences, plots, HTML, text and JSON.

`analysis` computes the answers, on the model that `basis` chooses. `findings` says what they show: `effects` chooses
what to compare, and `comparisons` and `values` word it in the user's `units`. `description` puts the `parts` in order,
and each `as_` module gives that a form.
"""
