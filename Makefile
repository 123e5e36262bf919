# make help lists the targets.
GO ?= go
BIN := build/bin
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
GO_BUILD = CGO_ENABLED=0 $(GO) build -trimpath \
	-ldflags '-s -w -X github.com/servercan/servercan/internal/live/status.version=$(VERSION)'

.PHONY: build demo test test-vcan test-release lint campaign mutate bench soak firmware test-firmware clean help

build: ## build mserver and nnode into build/bin
	$(GO_BUILD) -o $(BIN)/ ./cmd/...

demo: build ## simulate a flooded bus on native CAN and under servercan
	$(BIN)/mserver sim configs/demo.yaml --compare

test: ## run the tests that need no CAN in the kernel; RACE=1 adds the race detector, which needs a C compiler
	$(GO) test $(if $(RACE),-race) ./...

test-vcan: ## test on the host's vcan, or else in a QEMU guest
	scripts/test-vcan
	$(MAKE) -C firmware test-vcan

test-release: ## hold the code to what the releases promised
	cd internal/rig/release && $(GO) test -tags release -count=1

lint: ## compile everything and run golangci-lint
	$(GO) build ./...
	GOOS=darwin $(GO) build ./...
	golangci-lint run ./...
	$(GO) test -count=1 ./internal/rig/style

campaign: ## try to break the bounds with 10^8 messages, 10,000 joins and 10,000 fault runs
	$(GO) run ./internal/rig/campaign/cmd

mutate: ## list small wrong changes to the code under the bounds that no test notices
	$(GO) run ./internal/rig/mutate

bench: build ## measure the figures of docs/performance.md
	$(GO) run ./internal/rig/bench

soak: build ## watch the programs' memory for ten minutes
	$(GO) run ./internal/rig/bench soak

firmware: ## cross-build the C node for Cortex-M3 and print its sizes
	$(MAKE) -C firmware size

test-firmware: ## hold the C node to the Go code, and boot it on an emulated Cortex-M3
	$(MAKE) -C firmware test test-boot test-ctucan

clean: ## remove what was built
	rm -rf build

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

-include packaging/packaging.mk
