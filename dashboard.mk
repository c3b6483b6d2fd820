# asv across commits (docs/dashboards.md), and the baseline of CI (docs/benchmarks-in-ci.md).

COMMITS ?= 3
BASE ?= HEAD~1
SUITE ?= default
BENCH ?= .
ASV_FLAGS ?=
ASV := MAMVERIFY_SUITE=$(SUITE) $(BIN)/asv

.PHONY: dashboard dashboard-view dashboard-compare asv-machine baseline new-baseline

# asv exits with 2 if a benchmark failed on some commit. The other results are still published.
dashboard: asv-machine
	$(ASV) run "HEAD --max-count=$(COMMITS)" --bench '$(BENCH)' $(ASV_FLAGS) \
		|| { test $$? -eq 2 && echo "Some benchmarks failed; ASV_FLAGS=--show-stderr says why."; }
	$(ASV) publish
	@echo "The dashboard is in .asv/html. To see it, run: make dashboard-view"

dashboard-view: $(VENV)/has-dashboard
	$(ASV) preview

# Ten samples a commit, in two rounds that take turns, let asv tell a slowdown from noise.
dashboard-compare: asv-machine
	$(ASV) continuous $(BASE) HEAD --bench '$(BENCH)' --factor 1.2 \
		--interleave-rounds --attribute rounds=2 --attribute repeat=5 $(ASV_FLAGS)

# asv asks about a machine that it does not know. What a user has told it before is kept.
asv-machine: $(VENV)/has-dashboard
	@grep -qsF "\"$$(uname -n)\"" ~/.asv-machine.json || $(ASV) machine --yes >/dev/null

# The slow tests run `asv check` and a quick `asv run`.
test-slow: $(VENV)/has-dashboard

baseline: $(VENV)/has-test
	$(BIN)/python -m tests.benchmarks.baseline

new-baseline: $(VENV)/has-test
	$(BIN)/python -m tests.benchmarks.baseline --all
