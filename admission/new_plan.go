package admission

import (
	"errors"
	"reflect"

	"github.com/servercan/servercan/network"
)

// NewPlan lays out the cycle of a network. It returns a plan also for one that is not admitted,
// and for one that [network.Network.Validate] refuses: see [Plan.Valid].
//
// It does not change n. If n was built or changed in code and not validated since, the plan has
// a validated copy.
func NewPlan(n *network.Network) *Plan {
	if n == nil {
		return &Plan{}
	}
	valid := *n
	if mistakes, ok := errors.AsType[network.Problems](valid.Validate()); ok {
		return &Plan{Network: n, mistakes: mistakes}
	}
	if !reflect.DeepEqual(&valid, n) {
		n = &valid
	}
	return seating{}.plan(n, 0)
}

// Valid reports whether [NewPlan] made the plan of a network without mistakes. If not, the plan
// has no cycle and no servers and is not admitted, and [Plan.Err] says why.
func (p *Plan) Valid() bool {
	return p != nil && p.Network != nil && p.outcome.model != nil && len(p.Servers) > 0 && len(p.Servers) == len(p.Network.Servers)
}

func (p *Plan) whyInvalid() []network.Problem {
	if p != nil && p.mistakes != nil {
		return p.mistakes
	}
	return []network.Problem{{Message: "the plan has no network; load or build one, and give it to admission.NewPlan"}}
}
