"""From the arguments of `Regression` to checked arrays. Text is parsed, and never run."""
