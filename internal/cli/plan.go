package cli

import (
	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

// LoadPlan loads and plans a network file, and prints its warnings.
func LoadPlan(cmd *cobra.Command, path string) (*admission.Plan, error) {
	n, err := network.Load(path)
	if err != nil {
		return nil, Invalid(err)
	}
	plan := admission.NewPlan(n)
	for _, warning := range plan.Warnings() {
		Warnf(cmd, "%s", warning)
	}
	return plan, nil
}

// RequireAdmitted returns an error with the reasons if a network must not run.
func RequireAdmitted(plan *admission.Plan) error { return plan.Err() }
