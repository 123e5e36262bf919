package sim

// Simulate plays hosts and traffic that are not those of the plan.
var Simulate = simulate

// LeastResting is the fewest nodes with which some rest.
var LeastResting = &leastResting
