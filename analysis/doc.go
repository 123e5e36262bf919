// Package analysis computes worst-case response times: on a bus that servercan schedules
// ([Cycles], proved in docs/bound.md), and on native CAN (docs/analysis.md).
package analysis
