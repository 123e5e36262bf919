version: "2"
run:
  build-tags: [release]
linters:
  default: standard
  enable: [depguard, errorlint, misspell, revive, unconvert, unparam]
  exclusions:
    presets: [std-error-handling]
  settings:
    # The layers of docs/architecture.md, from the top. Each rule keeps a layer from all files but
    # its own and those above it, so a package in no layer can import only the lowest.
    depguard:
      rules:
        rigs:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test}/**']
          deny:
            - {pkg: github.com/servercan/servercan/internal/rig, desc: &order "imports point down the table in docs/architecture.md"}
        live:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli}/**']
          deny:
            - {pkg: github.com/servercan/servercan/master, desc: *order}
            - {pkg: github.com/servercan/servercan/node, desc: *order}
            - {pkg: github.com/servercan/servercan/bus, desc: *order}
            - {pkg: github.com/servercan/servercan/internal/live, desc: *order}
            - {pkg: github.com/servercan/servercan/internal/cli, desc: *order}
        offline:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline}/**']
          deny:
            - {pkg: github.com/servercan/servercan/internal/offline, desc: *order}
        formats:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format}/**']
          deny:
            - {pkg: github.com/servercan/servercan/internal/format, desc: *order}
        simulator:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim}/**']
          deny:
            - {pkg: github.com/servercan/servercan/sim, desc: *order}
        machines:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim,ec}/**']
          deny:
            - {pkg: github.com/servercan/servercan/ec, desc: *order}
        protocol:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim,ec,internal/protocol}/**']
          list-mode: lax
          allow: [github.com/servercan/servercan/internal/protocol/trigger]
          deny:
            - {pkg: github.com/servercan/servercan/internal/protocol, desc: *order}
        planning:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim,ec,internal/protocol,admission,analysis}/**']
          deny:
            - {pkg: github.com/servercan/servercan/admission, desc: *order}
            - {pkg: github.com/servercan/servercan/analysis, desc: *order}
        file:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim,ec,internal/protocol,admission,analysis,network}/**']
          deny:
            - {pkg: github.com/servercan/servercan/network, desc: *order}
        trigger:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim,ec,internal/protocol,admission,analysis,network}/**']
          deny:
            - {pkg: github.com/servercan/servercan/internal/protocol/trigger, desc: *order}
        scheduling:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim,ec,internal/protocol,admission,analysis,network,scheduler,servers}/**']
          deny:
            - {pkg: github.com/servercan/servercan/scheduler, desc: *order}
            - {pkg: github.com/servercan/servercan/servers, desc: *order}
        helpers:
          files: ['!$test', '!${base-path}/{internal/rig,firmware/test,cmd,examples,master,node,bus,internal/live,internal/cli,internal/offline,internal/format,sim,ec,internal/protocol,admission,analysis,network,scheduler,servers,internal/base}/**']
          deny:
            - {pkg: github.com/servercan/servercan/internal/base, desc: *order}
        logging:
          files: ['!$test', '!${base-path}/{internal/rig,cmd,examples,master,node,internal/live,internal/cli}/**']
          deny:
            - {pkg: go.uber.org/zap, desc: a package that only computes returns what it has to say}
        flags:
          files: ['!$test', '!${base-path}/{internal/rig,cmd,internal/live/daemon,internal/cli}/**']
          deny:
            - {pkg: github.com/spf13, desc: only commands and their shared parts know of flags}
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
