"""Beyond the paper: what notebook 08 shares with its benchmark, and with the notebooks that judge tests as it does.

`designs` draws small designs at random, `judging` has the one rule for a test's faults.
`advice` is our advice as a test, with the results of its trial.
"""
