# Checks each pull request's submissions, and publishes the page from the main branch.
# requirements.txt pins Hydroarena. In the repository's settings, set Pages to GitHub Actions.
name: Leaderboard
on:
  pull_request:
  push:
    branches: [main]
permissions:
  contents: read
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/cache@v4
        with:
          path: results
          key: results-${{ github.sha }}
          restore-keys: results-
      - run: pip install -r requirements.txt
      - run: >
          hydroarena benchmark suite.toml --plugin submissions --no-tracking
          --out site/index.html --out site/leaderboard.csv
      - uses: actions/upload-pages-artifact@v3
        with:
          path: site
  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-latest
    environment: github-pages
    permissions:
      pages: write
      id-token: write
    steps:
      - uses: actions/deploy-pages@v4
