# For .github/workflows/, in a repository with a cose.toml from `cose init`. The state is committed,
# because a cache that expired would silently set a new baseline. To accept findings, pull, run
# `cose accept` and push.
name: Audit the graph
on:
  schedule:
    - cron: "30 2 * * *"
  workflow_dispatch:
concurrency: audit
permissions:
  contents: write
jobs:
  audit:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # A line of requirements.txt names your copy of cose-sparql: a wheel or a git URL.
      - run: pip install --requirement requirements.txt
      - id: audit
        run: |
          status=0
          cose audit --report audit.md || status=$?
          echo "measured=$((status <= 1))" >> "$GITHUB_OUTPUT"
          cat audit.md >> "$GITHUB_STEP_SUMMARY"
          exit $status
        env:
          COSE_TOKEN: ${{ secrets.COSE_TOKEN }}
      - if: ${{ !cancelled() && steps.audit.outputs.measured == '1' }}
        run: |
          cose report -o report.html
          git add cose-state
          git -c user.name=audit -c user.email=audit@example.org commit --allow-empty -m "Audit"
          git push
      - if: ${{ !cancelled() && steps.audit.outputs.measured == '1' }}
        uses: actions/upload-artifact@v4
        with:
          name: report
          path: report.html
