version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - misspell
    - nolintlint
    - unconvert
  settings:
    depguard:
      rules:
        algorithms:
          files: ["${base-path}/internal/**"]
          deny:
            - pkg: github.com/gst-speg/gst-speg/gstutil
              desc: internal/ is pure Go
            - pkg: github.com/go-gst
              desc: internal/ is pure Go
        plugin:
          files: ["${base-path}/plugins/**", "${base-path}/gstutil/**", "!$test"]
          deny:
            - pkg: github.com/go-gst
              desc: the plugin does not link go-gst; see docs/embedding.md
  exclusions:
    presets:
      - std-error-handling

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
