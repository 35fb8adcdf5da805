# A GitHub Actions job: copy it to .github/workflows/. It fails on a wrong byte, a guard, a missed
# budget, or any drift from the figures that `crunchlab test --bless` recorded.
name: depacker
on: [push, pull_request]

env:
  # A git URL of crunchlab, from a repository variable.
  CRUNCHLAB_GIT: ${{ vars.CRUNCHLAB_GIT }}

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: |
            ~/.cargo/bin/crunchlab
            ~/.cache/crunchlab
          key: crunchlab-${{ runner.os }}-1
      - name: Install crunchlab and the assemblers
        run: |
          command -v crunchlab || cargo install --locked --git "$CRUNCHLAB_GIT" crunchlab
          sudo apt-get update && sudo apt-get install -y cc65 acme 64tass dasm
          crunchlab setup
      - run: crunchlab test --assembler external --junit results.xml --report report.html
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: crunchlab
          path: |
            results.xml
            report.html
