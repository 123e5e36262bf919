// Package scheduler chooses the grants of each cycle by earliest deadline.
//
// The master never learns what is queued. It calls [Scheduler.Plan] for a cycle's grants,
// watches who used them, and tells [Scheduler.Settle]. Settle does not depend on Plan, so a
// standby master follows the schedule by calling Settle alone.
//
// Under [Holdoff] a grant is released a hold-off after its server's clock. Released grants
// are packed in deadline order up to the first that does not fit. Only if all of them fit
// does the room that is left go to spare grants. Those beyond a server's share are free.
// docs/bound.md proves a delay bound from exactly these rules.
//
// Plan takes time linear in the number of servers. Neither call allocates.
package scheduler
