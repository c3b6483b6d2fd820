# Written by `mamverify init --github`. In the repository's settings, under Pages, choose
# "GitHub Actions" as the source.
name: mamverify

on:
  pull_request:
  push:
    branches: [<< branch >>]

permissions: {}

# One commit at a time adds its results.
concurrency:
  group: mamverify-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

defaults:
  run:
    shell: bash
    working-directory: << folder >>

env:
  MAMVERIFY_SOURCE: << source >>
  OPENBLAS_NUM_THREADS: "1"
  OMP_NUM_THREADS: "1"
  MKL_NUM_THREADS: "1"

<% macro prepare(tools) %>
      - uses: actions/setup-python@v6
        with:
          python-version: << python >>
      - name: Cache the proven references
        uses: actions/cache@v5
        with:
          path: ~/.cache/mamverify
          key: mamverify-references-${{ github.sha }}
          restore-keys: mamverify-references-
      - name: Install
        # Add whatever else the solver needs, such as a compiler or Octave.
        run: |
          python -m pip install "$MAMVERIFY_SOURCE" << tools >>
<% for line in installs %>
          << line >>
<% endfor %>
<% endmacro %>
jobs:
  gate:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 2
          persist-credentials: false
<< prepare("pytest pytest-benchmark") >>      - name: Fail on a loss of digits, of steps or of a case
        run: python -m pytest << test >>
      - name: Summarise what changed
        if: ${{ !cancelled() }}
        continue-on-error: true
        # The checkout is a merge, whose first parent is the base. A loss is listed here even if
        # the pull request accepts it by renewing the baseline.
        run: |
          base="$RUNNER_TEMP/base.json"
          git show HEAD^:./<< baseline >> > "$base" || cp << baseline >> "$base"
          python << test >>
          python -m mamverify compare "$base" << baseline >> --markdown \
            >> "$GITHUB_STEP_SUMMARY" || [ $? -eq 1 ]

  dashboard:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    permissions:
      contents: write # for the branch asv-results, which keeps the results
    env:
      MAMVERIFY_MACHINE: github-actions
      GIT_AUTHOR_NAME: github-actions[bot]
      GIT_AUTHOR_EMAIL: 41898282+github-actions[bot]@users.noreply.github.com
      GIT_COMMITTER_NAME: github-actions[bot]
      GIT_COMMITTER_EMAIL: 41898282+github-actions[bot]@users.noreply.github.com
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
<< prepare("asv") >>      - name: Fetch the earlier results
        run: |
          earlier=$(git rev-parse --quiet --verify origin/asv-results ||
            git commit-tree -m "Start the results" "$(git mktree < /dev/null)")
          git worktree add --detach .asv/results "$earlier"
      - name: Measure this commit
        # Every runner goes by one name, so that the commits share a graph. Status 2 means that
        # some benchmark failed, which the dashboard shows.
        run: |
          python -m asv machine --yes --machine "$MAMVERIFY_MACHINE"
          python -m asv run --machine "$MAMVERIFY_MACHINE" --python=same --show-stderr \
            --launch-method forkserver \
            --set-commit-hash "$(git rev-parse HEAD)" || [ $? -eq 2 ]
      - name: Keep the results
        run: |
          git -C .asv/results add --all
          git -C .asv/results commit --allow-empty --message "Measure $(git rev-parse HEAD)"
          git -C .asv/results push origin HEAD:refs/heads/asv-results
      - name: Draw the dashboard
        run: |
          python -m asv publish --no-pull --html-dir "$RUNNER_TEMP/site"
          python -m mamverify report .asv/results --out "$RUNNER_TEMP/site/report.html"
      - uses: actions/upload-pages-artifact@v4
        with:
          path: ${{ runner.temp }}/site

  pages:
    needs: dashboard
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
