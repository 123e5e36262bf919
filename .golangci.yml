version: "2"
run:
  build-tags: [release]
linters:
  default: standard
  enable: [errorlint, misspell, revive, unconvert, unparam]
  exclusions:
    presets: [std-error-handling]
  settings:
    misspell:
      ignore-rules: [cancelled]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/servercan/servercan]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
