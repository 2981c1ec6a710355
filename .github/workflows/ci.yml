name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: make check
  check-without-make:
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: macos-latest
            activate: source .venv/bin/activate
          - os: windows-latest
            activate: .venv\Scripts\activate
    name: check (${{ matrix.os }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      # The README's commands. Each ends a step, since PowerShell reports only the failure of a step's last program.
      - run: python -m venv .venv
      - run: |
          ${{ matrix.activate }}
          python -m pip install -c requirements.lock -e ".[check]"
      - run: |
          ${{ matrix.activate }}
          python -m pytest -qx --nbval --nbval-current-env notebooks/05_simulation.ipynb notebooks/07_periwinkles.ipynb
  ci:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run
  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v3
      - run: .ci/installed conda
