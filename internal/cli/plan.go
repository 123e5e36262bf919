package cli

import (
	"fmt"
	"strings"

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
func RequireAdmitted(plan *admission.Plan) error {
	var reasons strings.Builder
	for _, refusal := range plan.Refusals() {
		reasons.WriteString("\n" + refusal.String())
	}
	if reasons.Len() == 0 {
		return nil
	}
	return fmt.Errorf("the network is not admitted:%s", &reasons)
}
