# asv across commits, and the baseline of CI. docs/dashboards.md describes both.

COMMITS ?= 3
BASE ?= HEAD~1
SUITE ?= default
BENCH ?= .
ASV_FLAGS ?=
ASV := $(BIN)/asv
# benchmarks/suite/plan.py reads these.
MEASURE = plan=$$($(BIN)/python -m benchmarks.selection $(SUITE)) || exit; \
	MAMVERIFY_PLAN=$$plan MAMVERIFY_BENCH='$(BENCH)' MAMVERIFY_SECONDS=$(SAMPLING) $(ASV)
# A fork saves imports, but is safe only on Linux.
LAUNCH := $(if $(filter Linux,$(shell uname)),--launch-method forkserver)

.PHONY: dashboard dashboard-view dashboard-compare asv-machine baseline new-baseline

# asv exits with 2 if a benchmark failed on some commit. The other results are still published.
dashboard: SAMPLING ?= 0.025
dashboard: asv-machine
	$(MEASURE) run "HEAD --max-count=$(COMMITS)" --bench '$(BENCH)' $(LAUNCH) $(ASV_FLAGS) \
		|| { test $$? -eq 2 && echo "Some benchmarks failed; ASV_FLAGS=--show-stderr says why."; }
	$(ASV) publish
	@echo "The dashboard is in .asv/html. To see it, run: make dashboard-view"

dashboard-view: $(VENV)/has-dashboard
	$(ASV) preview

dashboard-compare: SAMPLING ?= 0.3
dashboard-compare: asv-machine
	$(MEASURE) continuous $(BASE) HEAD --bench '$(BENCH)' --factor 1.2 $(LAUNCH) $(ASV_FLAGS)

# asv asks about a machine that it does not know. What a user has told it before is kept.
asv-machine: $(VENV)/has-dashboard
	@grep -qsF "\"$$(uname -n)\"" ~/.asv-machine.json || $(ASV) machine --yes >/dev/null

# The slow tests run `asv check` and a quick `asv run`.
test-slow: $(VENV)/has-dashboard

baseline: $(VENV)/has-test
	$(BIN)/python -m tests.benchmarks.baseline

new-baseline: $(VENV)/has-test
	$(BIN)/python -m tests.benchmarks.baseline --all
