// Package analysis computes worst-case response times: on a bus that servercan schedules
// ([Cycles]), and on native CAN. docs/bound.md has the proof and the equations.
package analysis
