// Command campaign runs the long form of the campaigns. 'make campaign' calls it.
package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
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
	blind     = flag.String("blind", "", "leave gaps, stalls or master-stalls out of the analysis")
	folder    = flag.String("keep", "build/campaign", "folder for the network files of failed cases")
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "campaign:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, sabotage := context.Background(), campaign.Sabotage{Shrink: *shrink, Blind: campaign.Blindness(*blind)}
	bounds, err := repeat("bounds", func(t campaign.Tally) bool { return t.Messages >= *messages },
		func(seed uint64) (campaign.Tally, error) { return campaign.Bounds(ctx, seed, 4000, sabotage) })
	if err != nil {
		return err
	}
	fmt.Printf("bounds: %d networks, %d messages, %d over their bound\n", bounds.Cases, bounds.Messages, bounds.OverBound)
	fmt.Printf("  closest: %.2f%% of a bound; %d stalls; %d networks failed\n  networks with", 100*bounds.Closest, bounds.Stalls, len(bounds.Failures))
	for _, feature := range slices.Sorted(maps.Keys(bounds.Drawn)) {
		fmt.Printf(" %s: %d;", feature, bounds.Drawn[feature])
	}
	fmt.Println()

	churn, err := repeat("churn", func(t campaign.Tally) bool { return t.Leaves >= *joins },
		func(seed uint64) (campaign.Tally, error) { return campaign.Churn(ctx, seed, 10_000) })
	if err != nil {
		return err
	}
	fmt.Printf("churn: %d networks, %d joins, %d leaves, %d denials, %d messages, %d requests, %d over their bound\n",
		churn.Cases, churn.Joins, churn.Leaves, churn.Denials, churn.Messages, churn.Requests, churn.OverBound)
	fmt.Printf("  closest: %.2f%% of a server's bound, %.2f%% of an end-to-end bound\n", 100*churn.Closest, 100*churn.ClosestRequest)

	faults, err := repeat("faults", func(t campaign.Tally) bool { return t.Cases >= *faultRuns },
		func(seed uint64) (campaign.Tally, error) { return campaign.Faults(ctx, seed) })
	if err != nil {
		return err
	}
	fmt.Printf("faults: %d runs, %d frames struck, %d takeovers, %d messages, %d runs failed\n",
		faults.Cases, faults.Strikes, faults.Takeovers, faults.Messages, len(faults.Failures))
	fmt.Printf("  slowest recovery: %.1f cycles of the %d allowed\n", faults.Recovery, campaign.RecoveryCycles)

	reloaded, err := repeat("reloads", func(t campaign.Tally) bool { return t.Cases >= *reloads },
		func(seed uint64) (campaign.Tally, error) { return campaign.Reloads(ctx, seed, 4000) })
	if err != nil {
		return err
	}
	fmt.Printf("reloads: %d networks, %d reloads, %d refused, %d joins, %d messages, %d over their bound, %d networks failed\n",
		reloaded.Cases, reloaded.Reloads, reloaded.Refused, reloaded.Joins, reloaded.Messages, reloaded.OverBound, len(reloaded.Failures))
	shaken, err := repeat("reload-faults", func(t campaign.Tally) bool { return t.Cases >= *reloads },
		func(seed uint64) (campaign.Tally, error) { return campaign.ReloadFaults(ctx, seed) })
	if err != nil {
		return err
	}
	fmt.Printf("reloads with faults: %d runs, %d reloads, %d refused, %d takeovers, %d runs failed\n",
		shaken.Cases, shaken.Reloads, shaken.Refused, shaken.Takeovers, len(shaken.Failures))

	if failed := len(reloaded.Failures) + len(shaken.Failures) + len(bounds.Failures) + len(churn.Failures) + len(faults.Failures); failed > 0 {
		return fmt.Errorf("%s failed", units.Count(failed, "case"))
	}
	return nil
}

// repeat runs cases in batches of a fixed size, so that the result does not depend on the
// number of processors.
func repeat(name string, enough func(campaign.Tally) bool, one func(seed uint64) (campaign.Tally, error)) (total campaign.Tally, err error) {
	const batch = 50
	reported := time.Now()
	for seed := *firstSeed; !enough(total); seed += batch {
		var tallies [batch]campaign.Tally
		var group errgroup.Group
		group.SetLimit(runtime.GOMAXPROCS(0))
		for i := range tallies {
			group.Go(func() (err error) {
				tallies[i], err = one(seed + uint64(i))
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return total, err
		}
		for _, t := range tallies {
			total.Add(t)
			if len(t.Failures) > 0 && len(total.Failures) <= 10 {
				if err := keep(name, t.Failures[0]); err != nil {
					return total, err
				}
			}
		}
		if time.Since(reported) > 15*time.Second {
			reported = time.Now()
			fmt.Fprintf(os.Stderr, "%s: %d cases, %d messages so far\n", name, total.Cases, total.Messages)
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
