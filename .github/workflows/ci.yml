name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    name: Python ${{ matrix.python }}, ${{ matrix.libraries }} libraries
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.10", libraries: oldest }
          - { python: "3.13", libraries: newest }
          - { python: "3.14", libraries: newest }
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Hold the libraries at their oldest versions
        if: matrix.libraries == 'oldest'
        run: |
          echo "PIP_CONSTRAINT=$PWD/.ci/oldest.txt" >> "$GITHUB_ENV"
          echo "SKIP_MYPY=1" >> "$GITHUB_ENV"
      - run: bash .ci/run

  without-cplex:
    name: Known answers without CPLEX
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Install as roasolver/docs/install.md describes
        run: |
          python3 -m venv .venv
          .venv/bin/pip install numpy scipy highspy threadpoolctl tqdm tomli
          .venv/bin/pip install --no-deps .
      - name: Check that CPLEX is absent
        run: .venv/bin/python -c "import importlib.util; assert importlib.util.find_spec('cplex') is None"
      # From inside testing/, Python finds the installed package and not the source folder.
      - run: ../.venv/bin/python run.py correctness validation error stress
        working-directory: testing

  known-answers:
    name: Known answers on ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
        python: ["3.13", "3.14"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install ".[plot]"
      - run: python run.py correctness validation error stress
        working-directory: testing
      - name: Help, full files, workers and a picture
        shell: bash
        working-directory: testing
        run: |
          PYTHON_COLORS=1 roasolver --help > help.txt
          grep '^usage: roasolver' help.txt
          roasolver input.txt -ff --jobs 2
          roasolver verify input.txt_2_solution.csv input.txt_3_solution.csv
          roasolver plot input.txt_2_solution.csv -o auction.png
          test -s auction.png
      - name: Wildcards
        if: runner.os == 'Windows'
        shell: cmd
        working-directory: testing
        run: roasolver verify input.txt_*_solution.csv
