// Command mutate makes small wrong changes to the code that the bounds rest on, one at a time, and
// lists those that no test notices. Such a change is a mutant: a test that fails kills it, and
// otherwise it survives. 'make mutate' calls it from the root of the tree.
package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var (
	seed = flag.Uint64("seed", 1, "seed of the sample")
	only = flag.String("only", "", "numbers of the mutants to run, with commas; they hold while the seed and the files stay the same")
	then = flag.String("then", "admission,ec,sim,internal/rig/campaign", "packages whose tests meet what survives its own package's")
	keep = flag.String("run", "", "tests to run, as for go test -run")
	skip = flag.String("skip", "", "tests to leave out, as for go test -skip")
)

// targets says how many mutants are drawn from which files. Most are where a survivor could mean
// an untrue bound.
var targets = []struct {
	count    int
	patterns string
}{
	{40, "analysis/cycles.go analysis/wait.go"},
	{80, "admission/reserved.go admission/layout.go admission/outside.go admission/waits.go admission/sync.go"},
	{20, "admission/steer.go admission/ledger.go"},
	{30, "scheduler/*.go"},
	{10, "servers/*/*.go"},
	{35, "ec/master_cycle.go ec/tally.go ec/tally_frames.go ec/discipline.go"},
	{15, "internal/protocol/lease/broker.go internal/protocol/lease/aftermath.go"},
}

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	folder, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)

	mutants, err := sample()
	if err != nil {
		return err
	}
	j := judge{build: build{folder}, then: strings.Split(*then, ","), limits: map[string]time.Duration{}}
	mutants, err = j.compiling(ctx, mutants)
	if err != nil {
		return err
	}
	if *only != "" {
		numbers := strings.Split(*only, ",")
		mutants = slices.DeleteFunc(mutants, func(m mutant) bool { return !slices.Contains(numbers, strconv.Itoa(m.number)) })
	}
	survivors := 0
	for _, m := range mutants {
		killer, err := j.killer(ctx, m)
		switch {
		case err != nil:
			return err
		case killer == "":
			survivors++
			fmt.Printf("SURVIVED %v\n", m)
		default:
			fmt.Printf("killed %v by %s\n", m, killer)
		}
	}
	fmt.Printf("%d mutants, %d killed, %d survived\n", len(mutants), len(mutants)-survivors, survivors)
	return nil
}

func sample() (drawn []mutant, err error) {
	for i, target := range targets {
		var all []mutant
		for pattern := range strings.FieldsSeq(target.patterns) {
			found, err := mutantsIn(pattern)
			if err != nil {
				return nil, err
			}
			all = append(all, found...)
		}
		order := rand.New(rand.NewPCG(*seed, uint64(i))).Perm(len(all))
		for _, index := range slices.Sorted(slices.Values(order[:min(target.count, len(all))])) {
			all[index].number = len(drawn) + 1
			drawn = append(drawn, all[index])
		}
	}
	return drawn, nil
}

func mutantsIn(pattern string) (all []mutant, err error) {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		return nil, fmt.Errorf("no file matches %s; run from the root of the tree, or correct the targets", pattern)
	}
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		found, err := mutantsOf(path, string(text))
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

// judge runs the tests on mutants.
type judge struct {
	build

	// then lists the packages whose tests meet a mutant after those of its own.
	then []string

	// limits holds the time after which a package's tests count as hung, once they are built.
	limits map[string]time.Duration
}

var failure = regexp.MustCompile(`--- FAIL: \S+|panic: .*`)

// killer returns the first test that fails on a mutant, or "".
func (j judge) killer(ctx context.Context, m mutant) (string, error) {
	own := filepath.Dir(m.source.path)
	others := slices.DeleteFunc(slices.Clone(j.then), func(folder string) bool { return folder == own || folder == "" })
	for _, folder := range append([]string{own}, others...) {
		if err := j.prepare(ctx, folder); err != nil {
			return "", err
		}
		output, err := j.test(ctx, folder, m.number, "-test.run="+*keep, "-test.skip="+*skip, "-test.timeout="+j.limits[folder].String())
		if err != nil {
			return folder + " " + strings.TrimPrefix(string(failure.Find(output)), "--- FAIL: "), ctx.Err()
		}
	}
	return "", nil
}

// prepare builds a package's tests and times them with no mutant, since tests that fail anyway
// would seem to kill every one.
func (j judge) prepare(ctx context.Context, folder string) error {
	if j.limits[folder] > 0 {
		return nil
	}
	if err := j.compileTests(ctx, folder); err != nil {
		return err
	}
	start := time.Now()
	output, err := j.test(ctx, folder, 0, "-test.run="+*keep, "-test.skip="+*skip, "-test.timeout=5m")
	if err != nil {
		return fmt.Errorf("the tests of %s fail with no mutant: %w\n%s", folder, err, output)
	}
	j.limits[folder] = 3*time.Second + 4*time.Since(start)
	return nil
}
