package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/servercan/servercan/internal/rig/fixture"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"nnode": main})
}

// TestScripts holds the calls that need no bus; package e2e has the others.
func TestScripts(t *testing.T) {
	fixture.RunScripts(t, "nnode")
}
