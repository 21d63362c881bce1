name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, python: "3.11" }
          - { system: windows-latest, python: "3.13" }
          - { system: macos-latest, python: "3.13" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    env:
      # The install tests and the browser's are required on Linux alone.
      COURSEKIT_FULL_TESTS: ${{ startsWith(matrix.system, 'ubuntu') && '1' || '0' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python run.py lab "${{ runner.temp }}/my lessons" --copy-only
      - run: python run.py lint
        if: runner.os == 'Linux'
      - run: python run.py test
