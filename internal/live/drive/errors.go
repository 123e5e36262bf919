package drive

import "errors"

// What a master or a node cannot start without.
var (
	ErrNoPlan = errors.New("there is no plan; make one with admission.NewPlan")
	ErrNoBus  = errors.New("there is no bus to run on")
)
