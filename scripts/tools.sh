# shellcheck shell=bash
# Sourced by the development scripts: where the tools are.

# The usual place of a Go release comes before a distribution's older one.
if [[ -x /usr/local/go/bin/go && $(command -v go || true) =~ ^(/usr/bin/go)?$ ]]; then
	PATH=/usr/local/go/bin:$PATH
fi

golangci_version=v2.12.2
# shellcheck disable=SC2034 # for the scripts that source this
golangci_lint=${XDG_CACHE_HOME:-$HOME/.cache}/gst-speg/golangci-lint-$golangci_version/golangci-lint
