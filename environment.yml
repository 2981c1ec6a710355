# The environment for conda users: conda supplies Python, and pip the versions that `make` installs.
name: dispersion-tests-replication
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.lock
      - jupyter
      - jupytext
      - numpy
      - scipy
      - matplotlib
      - papermill
      - nbval
      - --editable .
