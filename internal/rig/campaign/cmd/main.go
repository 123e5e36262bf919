// Command campaign runs the long form of the campaigns. 'make campaign' calls it.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/servercan/servercan/internal/base/atomicfile"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/rig/campaign"
)

var (
	firstSeed = flag.Uint64("seed", 1, "seed of the first case")
	messages  = flag.Uint64("messages", 100_000_000, "messages to hold against their bounds")
	joins     = flag.Uint64("joins", 10_000, "applications to admit at run time")
	faultRuns = flag.Int("faults", 10_000, "runs with faults")
	reloads   = flag.Int("reloads", 1000, "runs with reloads, and as many again with faults too")
	shrink    = flag.Float64("shrink", 0, "make every bound this many cycles too short")
	blind     = flag.String("blind", "", "leave gaps, stalls, master-stalls, drift or ranges out of the analysis")
	only      = flag.String("only", "", "parts to run, with commas")
	folder    = flag.String("keep", "build/campaign", "folder for the network files of failed cases")
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "campaign:", err)
		os.Exit(1)
	}
}

// part is one campaign, which runs until it has had enough and then says what it found.
type part struct {
	name   string
	enough func(t campaign.Tally) bool
	one    func(ctx context.Context, seed uint64) (campaign.Tally, error)
	found  func(t campaign.Tally) string
}

func cases(count int) func(campaign.Tally) bool {
	return func(t campaign.Tally) bool { return t.Cases >= count }
}

func ofCycles(cycles int, one func(context.Context, uint64, int) (campaign.Tally, error)) func(context.Context, uint64) (campaign.Tally, error) {
	return func(ctx context.Context, seed uint64) (campaign.Tally, error) { return one(ctx, seed, cycles) }
}

func bounded(t campaign.Tally) string {
	text := fmt.Sprintf("%d messages, %d over their bound", t.Messages, t.OverBound)
	if t.Closest > 0 {
		text += fmt.Sprintf(", closest %.2f%%", 100*t.Closest)
	}
	return text
}

func parts() []part {
	sabotage := campaign.Sabotage{Shrink: *shrink, Blind: campaign.Blindness(*blind)}
	return []part{
		{"corners", cases(1), campaign.Corner, bounded},
		{"bounds", func(t campaign.Tally) bool { return t.Messages >= *messages },
			func(ctx context.Context, seed uint64) (campaign.Tally, error) {
				return campaign.Bounds(ctx, seed, 4000, sabotage)
			},
			func(t campaign.Tally) string {
				return fmt.Sprintf("%s; closest jitter %.2f%%; %d stalls, and closest on a node that stalls %.2f%%\n%s", bounded(t), 100*t.ClosestJitter, t.Stalls, 100*t.ClosestStalling, coverage(t))
			}},
		{"loops", cases(*reloads), ofCycles(1000, campaign.Loops), bounded},
		{"churn", func(t campaign.Tally) bool { return t.Leaves >= *joins }, ofCycles(10_000, campaign.Churn), func(t campaign.Tally) string {
			return fmt.Sprintf("%d joins, %d leaves, %d denials; %s; %d requests, closest %.2f%%", t.Joins, t.Leaves, t.Denials, bounded(t), t.Requests, 100*t.ClosestRequest)
		}},
		{"faults", cases(*faultRuns), campaign.Faults, func(t campaign.Tally) string {
			return fmt.Sprintf("%d frames struck, %d takeovers; service was back in %.1f cycles of the %d allowed", t.Strikes, t.Takeovers, t.Recovery, campaign.RecoveryCycles)
		}},
		{"recovery", cases(*faultRuns / 10), campaign.Recovery, func(t campaign.Tally) string {
			return fmt.Sprintf("the slowest stream took %.0f%% of its time to be within its bound again", 100*t.Recovery)
		}},
		{"disorder", cases(*faultRuns / 5), campaign.Disorder, func(t campaign.Tally) string { return fmt.Sprintf("%d frames held back", t.Strikes) }},
		{"reloads", cases(*reloads), ofCycles(4000, campaign.Reloads), func(t campaign.Tally) string {
			return fmt.Sprintf("%d reloads, %d refused, %d joins; %s", t.Reloads, t.Refused, t.Joins, bounded(t))
		}},
		{"reload-faults", cases(*reloads), campaign.ReloadFaults, func(t campaign.Tally) string {
			return fmt.Sprintf("%d reloads, %d refused, %d takeovers", t.Reloads, t.Refused, t.Takeovers)
		}},
	}
}

// coverage says how many cases had each feature, and which pairs of them none had.
func coverage(t campaign.Tally) string {
	var counts, missing []string
	names := t.Features()
	for i, a := range names {
		counts = append(counts, fmt.Sprintf("%s %d", a, t.Drawn[[2]string{a, a}]))
		for _, b := range names[i:] {
			if t.Drawn[[2]string{a, b}] == 0 {
				missing = append(missing, a+" with "+b)
			}
		}
	}
	return fmt.Sprintf("  networks with: %s\n  pairs of those that none had: %s", strings.Join(counts, ", "), cmp.Or(strings.Join(missing, "; "), "none"))
}

func run() error {
	failed := 0
	for _, p := range parts() {
		if *only != "" && !slices.Contains(strings.Split(*only, ","), p.name) {
			continue
		}
		t, err := repeat(p)
		if err != nil {
			return err
		}
		fmt.Printf("%s: %d networks, %d failed; %s\n", p.name, t.Cases, len(t.Failures), p.found(t))
		for _, reason := range slices.Sorted(maps.Keys(t.Excused)) {
			fmt.Printf("  excused: %d %s\n", t.Excused[reason], reason)
		}
		failed += len(t.Failures)
	}
	if failed > 0 {
		return fmt.Errorf("%s failed", units.Count(failed, "case"))
	}
	return nil
}

// repeat runs cases in batches of a fixed size, so that the result does not depend on the
// number of processors.
func repeat(p part) (total campaign.Tally, err error) {
	const batch = 50
	reported := time.Now()
	for seed := *firstSeed; !p.enough(total); seed += batch {
		var tallies [batch]campaign.Tally
		var group errgroup.Group
		group.SetLimit(runtime.GOMAXPROCS(0))
		for i := range tallies {
			group.Go(func() (err error) {
				tallies[i], err = p.one(context.Background(), seed+uint64(i))
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return total, err
		}
		for _, t := range tallies {
			total.Add(t)
			if len(t.Failures) > 0 && len(total.Failures) <= 10 {
				if err := keep(p.name, t.Failures[0]); err != nil {
					return total, err
				}
			}
		}
		if time.Since(reported) > 15*time.Second {
			reported = time.Now()
			fmt.Fprintf(os.Stderr, "%s: %d cases, %d messages so far\n", p.name, total.Cases, total.Messages)
		}
	}
	return total, nil
}

func keep(name string, f campaign.Failure) error {
	path := filepath.Join(*folder, fmt.Sprintf("%s-%d.yaml", name, f.Seed))
	if err := os.MkdirAll(*folder, 0o755); err != nil {
		return err
	}
	fmt.Printf("FAILED: %s: mserver sim %s --seed %d --duration %s --vary-hosts=%t --monitor=%t\n", f.Reason, path, f.Seed, units.Duration(f.Duration), f.VariesHosts(), f.Monitors())
	return atomicfile.WriteFile(path, []byte(f.Text))
}
