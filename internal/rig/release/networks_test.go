//go:build release

package release

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// judged is a network file with what the release made of it.
type judged struct {
	Kind, Name, Text string
	Digest           uint32
	Admitted         bool

	// Load is the part of its capacity that the network uses.
	Load float64
}

// sample returns the release's own files, and those that testdata/sample_test.go has it draw.
func (r release) sample(t *testing.T) (all []judged) {
	old, source := r.tree(t), read(t, "testdata", "sample_test.go")
	path := fmt.Sprintf("%s-sample-%.4x.json", old.dir, sha256.Sum256([]byte(source)))
	create(t, path, func(partial string) {
		write(t, filepath.Join(old.dir, r.campaign, "sample_test.go"), source)
		run(t, old.dir, "go", "test", "-vet=off", "./"+r.campaign, "-run", "TestWriteSample", "-sample", partial, "-root", old.dir)
	})
	require.NoError(t, json.Unmarshal([]byte(read(t, path)), &all))
	return all
}

// A file that fails is left in build/release/failed, for mserver check, and one that is excused in
// build/release/excused.
func TestNetworksStayAdmitted(t *testing.T) { each(t, compareNetworks) }

func compareNetworks(t *testing.T, r release) {
	folder := func(outcome string) string { return filepath.Join(today(t).dir, "build/release", outcome, r.name()) }
	require.NoError(t, errors.Join(os.RemoveAll(folder("failed")), os.RemoveAll(folder("excused"))))
	admitted, excused, total, brimful := map[string]int{}, map[string]int{}, 0, 0
	for _, file := range r.sample(t) {
		keep := func(outcome string) string {
			return write(t, filepath.Join(folder(outcome), file.Kind, strings.TrimSuffix(file.Name, ".yaml")+".yaml"), file.Text)
		}
		if file.Admitted {
			total++
			admitted[file.Kind]++
		}
		if file.Admitted && file.Kind == "full" && file.Load >= 0.999 {
			brimful++
		}
		n, err := file.open()
		if err != nil {
			t.Errorf("%s: %v", keep("failed"), err)
		}
		if err != nil || !file.Admitted {
			continue
		}
		for feature, has := range features {
			if has(n) {
				admitted[feature]++
			}
		}
		refusal := admit(n)
		if refusal == nil {
			continue
		}
		if cause, ok := r.excuse(n); ok {
			excused[cause]++
			keep("excused")
		} else {
			t.Errorf("%s, at %.2f%% of its released capacity: %v", keep("failed"), 100*file.Load, refusal)
		}
	}
	t.Logf("the release admits %v, with %d of the full ones at 99.9%% of capacity or more", admitted, brimful)
	for _, c := range r.corrected {
		summarize("%s: %3d of %d admitted files excused, within %g%%: %s", r.name(), excused[c.cause], total, 100*c.margin, c.cause)
	}
	for _, kind := range r.sampled {
		assert.GreaterOrEqual(t, admitted[kind], 10, "the sample has too few with %s", kind)
	}
	assert.GreaterOrEqual(t, brimful, 50)
}

// open reads the file with today's code, which must give it the same digest.
func (file judged) open() (*network.Network, error) {
	n, err := network.Read(file.Name, strings.NewReader(file.Text))
	if err != nil {
		return nil, err
	}
	if digest := admission.NewPlan(n).Digest(); digest != file.Digest {
		return nil, fmt.Errorf("the digest was %08x, and is %08x", file.Digest, digest)
	}
	return n, nil
}

// errRefused stands for the plan's own reasons, which take long to find.
var errRefused = errors.New("it is refused, and mserver check says why")

// admit returns an error unless today's code admits a network and all its applications.
func admit(n *network.Network) error {
	plan := admission.NewPlan(n)
	if !plan.Admitted() {
		return errRefused
	}
	ledger := admission.NewLedger(plan)
	for _, app := range n.Applications {
		if _, err := ledger.Admit(app); err != nil {
			return fmt.Errorf("application %s: %w", app.Name, err)
		}
	}
	return nil
}
