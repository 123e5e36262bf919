package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/servercan/servercan/internal/rig/fixture"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"mserver": main})
}

func TestScripts(t *testing.T) {
	fixture.RunScripts(t, "mserver")
}
