# Installing and packaging. docs/operation.md describes the variables.
PREFIX ?= /usr/local
DIST ?= build/dist
DIST_ARCHS ?= amd64 arm64 armv7

.PHONY: install uninstall dist test-install test-systemd

install uninstall: export PREFIX := $(PREFIX)

# Under sudo, what the user built is installed: root may have no Go, and would own build/.
install: $(if $(and $(SUDO_USER),$(wildcard $(BIN)/mserver)),,build) ## install under PREFIX (/usr/local), staged in DESTDIR if set
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
		packaging/stage $(BIN) $(BIN) "$$tree" && sh "$$tree/install.sh"

uninstall: ## remove what install put there, except changed settings
	@packaging/install.sh --uninstall

dist: export GO := $(GO)
dist: export GO_BUILD := $(GO_BUILD)
dist: export VERSION := $(VERSION)
dist: build ## make static Linux archives and .deb packages in build/dist
	@packaging/dist '$(DIST)' $(BIN) $(DIST_ARCHS)

test-install: ## install from the .deb, the archive and a clone into temporary folders, and use each
	scripts/test-install

test-systemd: ## run the units under a real systemd in a QEMU guest
	scripts/test-systemd
