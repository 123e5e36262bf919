package sim

// Simulate plays hosts and traffic that are not those of the plan.
var Simulate = simulate
