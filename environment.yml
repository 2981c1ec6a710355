# The environment of `make reproduce`, for conda users: conda supplies Python, and pip the same pinned packages.
name: dispersion-tests-replication
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
