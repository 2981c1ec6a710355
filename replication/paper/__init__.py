"""The paper itself: its data and published numbers, the verdicts, and the notebook build."""
