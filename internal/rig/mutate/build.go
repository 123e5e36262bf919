package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// variable tells a test program which mutant to use. With 0 it uses none.
const variable = "SERVERCAN_MUTANT"

// build is a folder with the woven files and the test programs. The tree itself is never changed.
type build struct{ folder string }

func (b build) overlay() string { return filepath.Join(b.folder, "overlay.json") }

func (b build) flat(path string) string {
	return filepath.Join(b.folder, strings.ReplaceAll(filepath.ToSlash(path), "/", "-"))
}

// write weaves the mutants into copies of their files, and returns the packages that they are in.
func (b build) write(mutants []mutant) (packages []string, err error) {
	byPath := map[string][]mutant{}
	for _, m := range mutants {
		byPath[m.source.path] = append(byPath[m.source.path], m)
	}
	texts := map[string]string{}
	for path, own := range byPath {
		slices.SortStableFunc(own, func(a, b mutant) int { return cmp.Compare(a.function.Pos(), b.function.Pos()) })
		folder := filepath.Dir(path)
		texts[path], texts[filepath.Join(folder, "mutant_in_use.go")] = weave(own), selector(filepath.Base(folder))
		packages = append(packages, "./"+folder)
	}
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for path, text := range texts {
		overlay.Replace[path] = b.flat(path)
		if err := os.WriteFile(b.flat(path), []byte(text), 0o600); err != nil {
			return nil, err
		}
	}
	encoded, err := json.Marshal(overlay)
	if err != nil {
		return nil, err
	}
	return packages, os.WriteFile(b.overlay(), encoded, 0o600)
}

var blamed = regexp.MustCompile(`mutant-(\d+):\d+`)

// compiling returns the mutants that compile, and leaves them in the overlay.
func (b build) compiling(ctx context.Context, mutants []mutant) ([]mutant, error) {
	for len(mutants) > 0 {
		packages, err := b.write(mutants)
		if err != nil {
			return nil, err
		}
		output, err := exec.CommandContext(ctx, "go", append([]string{"build", "-overlay", b.overlay()}, packages...)...).CombinedOutput()
		if err == nil {
			return mutants, nil
		}
		before := len(mutants)
		for _, match := range blamed.FindAllSubmatch(output, -1) {
			mutants = slices.DeleteFunc(mutants, func(m mutant) bool { return strconv.Itoa(m.number) == string(match[1]) })
		}
		if len(mutants) == before {
			return nil, fmt.Errorf("build: %w\n%s", err, output)
		}
	}
	return nil, errors.New("no mutant compiles; does the tree?")
}

// compileTests builds the test program of a package.
func (b build) compileTests(ctx context.Context, folder string) error {
	output, err := exec.CommandContext(ctx, "go", "test", "-c", "-vet=off", "-overlay", b.overlay(), "-o", b.flat(folder), "./"+folder).CombinedOutput()
	if err != nil {
		return fmt.Errorf("build the tests of %s: %w\n%s", folder, err, output)
	}
	return nil
}

// test runs a package's tests on one mutant, up to the first that fails.
func (b build) test(ctx context.Context, folder string, number int, flags ...string) (output []byte, err error) {
	command := exec.CommandContext(ctx, b.flat(folder), append(flags, "-test.failfast", "-test.parallel=1")...)
	command.Dir, command.Env = folder, append(os.Environ(), fmt.Sprintf("%s=%d", variable, number))
	return command.CombinedOutput()
}
