name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

env:
  # A cache is never overwritten, so each run saves its own and starts from the newest.
  CACHE_KEY: ${{ github.run_id }}-${{ github.run_attempt }}

jobs:
  check:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 90
    steps:
      # Without git, the checkout would be no repository, and lint lists its files with git.
      - run: apt-get update && apt-get install -y --no-install-recommends git ca-certificates
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/cache@v4
        with:
          path: |
            ~/.cache/minisql/bazel
            ~/.cache/minisql/lint
          key: build-${{ env.CACHE_KEY }}
          restore-keys: build-
      - run: bash .ci/run

  nightly:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache/restore@v4
        with:
          path: ~/.cache/minisql/fuzz/corpus
          key: corpus-${{ env.CACHE_KEY }}
          restore-keys: corpus-
      - run: ./dev fuzz --seconds 1200
      - if: ${{ !cancelled() }}
        uses: actions/cache/save@v4
        with:
          path: ~/.cache/minisql/fuzz/corpus
          key: corpus-${{ env.CACHE_KEY }}
      - if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: findings
          path: ~/.cache/minisql/fuzz/findings
          include-hidden-files: true
      - if: ${{ !cancelled() }}
        run: ./dev simulate --seed "$((GITHUB_RUN_NUMBER * 20000))" --runs 20000
