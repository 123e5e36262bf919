//go:build release

package release

import (
	"crypto/sha256"
	"encoding/json"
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
func sample(t *testing.T) (all []judged) {
	old, source := released(t), read(t, "testdata", "sample_test.go")
	path := fmt.Sprintf("%s-sample-%.4x.json", old.dir, sha256.Sum256([]byte(source)))
	create(t, path, func(partial string) {
		write(t, filepath.Join(old.dir, "internal/campaign/sample_test.go"), source)
		run(t, old.dir, "go", "test", "-vet=off", "./internal/campaign", "-run", "TestWriteSample", "-sample", partial)
	})
	require.NoError(t, json.Unmarshal([]byte(read(t, path)), &all))
	return all
}

// A file that fails is left in build/release/failed, for mserver check.
func TestNetworksStayAdmitted(t *testing.T) {
	t.Parallel()
	failed := filepath.Join(today(t).dir, "build/release/failed")
	require.NoError(t, os.RemoveAll(failed))
	admitted, brimful := map[string]int{}, 0
	for _, file := range sample(t) {
		if file.Admitted {
			admitted[file.Kind]++
		}
		if file.Admitted && file.Kind == "full" && file.Load >= 0.999 {
			brimful++
		}
		t.Run(file.Kind+"/"+file.Name, func(t *testing.T) {
			if err := file.check(); err != nil {
				path := write(t, filepath.Join(failed, file.Kind, strings.TrimSuffix(file.Name, ".yaml")+".yaml"), file.Text)
				t.Errorf("%s, at %.2f%% of its released capacity: %v", path, 100*file.Load, err)
			}
		})
	}
	t.Logf("the release admits %v, with %d of the full ones at 99.9%% of capacity or more", admitted, brimful)
	for _, kind := range []string{"shipped", "drawn", "full", "every_deadline", "some_deadlines", "applications", "application_deadlines"} {
		assert.GreaterOrEqual(t, admitted[kind], 10, "the sample has too few of kind %s", kind)
	}
	assert.GreaterOrEqual(t, brimful, 50)
}

func (file judged) check() error {
	n, err := network.Read(file.Name, strings.NewReader(file.Text))
	if err != nil {
		return err
	}
	plan := admission.NewPlan(n)
	switch {
	case plan.Digest() != file.Digest:
		return fmt.Errorf("the digest was %08x, and is %08x", file.Digest, plan.Digest())
	case !file.Admitted:
		return nil
	case !plan.Admitted():
		return plan.Err()
	}
	ledger := admission.NewLedger(plan)
	for _, app := range n.Applications {
		if _, err := ledger.Admit(app); err != nil {
			return fmt.Errorf("application %s: %w", app.Name, err)
		}
	}
	return nil
}
