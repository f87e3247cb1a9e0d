name: CI

on:
  push: { branches: [main] }
  pull_request:

permissions: { contents: read }

jobs:
  suite:
    strategy:
      fail-fast: false
      matrix: { node: [20, 22, 24] }
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # Debian, as root, so that the tests install the servers that they need.
    container: { image: 'node:${{ matrix.node }}-bookworm', options: --init }
    steps:
      - uses: actions/checkout@v4
        # Versions are read from the history.
        with: { fetch-depth: 0 }
      - run: git config --global --add safe.directory '*'
      - run: npm install --global npm@11
      # The tests install MongoDB, MySQL and MinIO from conda-forge with it.
      - uses: mamba-org/setup-micromamba@v2
        with: { init-shell: none, micromamba-binary-path: /usr/local/bin/micromamba }
      - run: bash .ci/run

  compose:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: docker compose up --build --wait
      - run: node tools/compose/smoke.js
      - if: failure()
        run: docker compose logs
      - if: always()
        run: docker compose down --volumes
