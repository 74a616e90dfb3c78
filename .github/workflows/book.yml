# Tests the package, builds the book, and publishes the default branch's to GitHub Pages.
# Set it up once, under Settings > Pages > Source > GitHub Actions.
name: Book

on:
  push:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  PUBLISH: ${{ github.event_name != 'pull_request' && github.ref == format('refs/heads/{0}', github.event.repository.default_branch) }}

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    env:
      OMP_NUM_THREADS: 1
      OPENBLAS_NUM_THREADS: 1
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -c requirements.lock -e ".[gates,test]"
      - run: python -m pytest -n logical --dist loadfile

  build:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pages: read
    outputs:
      publish: ${{ steps.pages.outcome == 'success' }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - id: pages
        if: env.PUBLISH == 'true'
        uses: actions/configure-pages@v6
        continue-on-error: true  # it fails where Pages is not set up, as on a new fork
      - if: steps.pages.outcome == 'failure'
        run: echo "::warning::The book is built but not published. Choose Settings > Pages > Source > GitHub Actions, and run this again."
      - run: make lint
      - run: make book
        env:
          QRBF_SITE: ${{ steps.pages.outputs.base_url }}
          QRBF_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/html/qrbf-notebooks.zip
      - name: Install LaTeX
        run: sudo apt-get update -qq && make --silent latex-packages | xargs sudo apt-get install -y -qq --no-install-recommends
      - run: make report
      - uses: actions/upload-artifact@v7
        with:
          name: report
          path: _build/report.pdf
          if-no-files-found: error

  publish:
    needs: [test, build]
    if: needs.build.outputs.publish == 'true'
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
      id-token: write
      pages: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v7
        with:
          name: notebooks
      - name: Put the notebooks where Colab and Binder read them
        run: bash .ci/push_notebooks.sh qrbf-notebooks.zip
