/* What the master's files share. Applications need only servercan_master.h. */
#ifndef SERVERCAN_MASTER_PRIVATE_H
#define SERVERCAN_MASTER_PRIVATE_H

#include "../node.h"
#include "../servercan_master.h"

#define SC_NEVER INT64_MAX

/* sc_master.clock starts here, so that 0 is long ago. */
#define SC_ORIGIN (INT64_C(1) << 50)

enum { SC_CYCLES = 16, SC_BUSY_STREAK = 2 };

/* sc_seat.need, in the order of their claims on spare room. */
enum { SC_MAYBE, SC_BACKLOG, SC_POLL };

/* sc_master.phase: what the leader waits for. */
enum { SC_BETWEEN, SC_TRIGGERING, SC_GUARDING, SC_STOPPING, SC_LINGERING };

static inline bool sc_spans(const sc_span *span, uint32_t id) { return ((id ^ span->id) & ~(span->open | ZS_REMOTE)) == 0; }

/* Functions that take no time act at sc_master.now. */

/* master.c */
sc_time sc_min(sc_time a, sc_time b);
sc_time sc_max(sc_time a, sc_time b);
void sc_flush(sc_master *m);

/* rule.c */
sc_time sc_scale(sc_time time, sc_ratio ratio, uint32_t rounding);
sc_time sc_next_deadline(const sc_rule *rule, sc_time clock, sc_time deadline);
void sc_wake(sc_seat *seat, sc_time at);
void sc_charge(sc_master *m, sc_seat *seat);
void sc_settle(sc_master *m, sc_seat *seat);
int sc_beyond(const sc_seat *seat);

/* plan.c: appends the grants of the cycle that begins. */
void sc_plan(sc_master *m, int32_t room);

/* pace.c */
int32_t sc_pace_advance(sc_master *m);
void sc_pace_resume(sc_master *m);
void sc_pace_follow(sc_master *m, sc_time start, unsigned number);

/* cycle.c */
sc_time sc_step_cycle(sc_master *m);
void sc_echoed(sc_master *m);

/* election.c */
void sc_stand_by(sc_master *m);
void sc_claim_bus(sc_master *m);
void sc_lead(sc_master *m);
void sc_hear_word(sc_master *m, unsigned side, const sc_frame *frame);

/* words.c. sc_read_trigger returns the first word of a trigger that the frame completes, whose
 * grants are then in sc_master.grants, or NULL. */
void sc_write_trigger(sc_master *m);
const uint8_t *sc_read_trigger(sc_master *m, sc_word_reader *reader, const sc_frame *frame);

/* frame.c */
int32_t sc_frame_time(const sc_master_tables *tables, const sc_frame *frame);
bool sc_same_frame(const sc_frame *a, const sc_frame *b);
bool sc_continues(const sc_frame *frame);
sc_frame *sc_queue_frame(sc_master *m, uint32_t id, unsigned size);

/* tally.c. sc_pass returns a frame's time with the longest acknowledgement and the gap. */
void sc_open(sc_master *m, sc_time start);
void sc_triggered(sc_master *m);
void sc_close(sc_master *m);
int32_t sc_pass(sc_master *m, const sc_frame *frame, int32_t bus_time, int32_t gap);
void sc_late(sc_master *m, sc_seat *seat);

/* book.c: reserved is set for an identifier of the protocol, which a range may surround. */
void sc_book(sc_master *m, const sc_frame *frame, bool reserved);

/* replies.c */
void sc_call_replies(sc_master *m, const sc_stream *stream, bool remote);
sc_time sc_replies_due(const sc_master *m);
bool sc_hear_reply(sc_master *m, const sc_frame *frame, int32_t bus_time, bool only_reply);
void sc_close_replies(sc_master *m);

static inline unsigned sc_nibble(const sc_master_tables *tables, unsigned number) { return tables->digest >> number % 8 * 4 & 15; }

static inline bool sc_is_masters(const sc_master_tables *tables, uint32_t id)
{
    return id == tables->trigger_ids[0] || id == tables->trigger_ids[1] || id == tables->stop_id ||
           id >> SC_NONCE_BITS == (ZS_EXTENDED >> SC_NONCE_BITS | tables->trigger_ids[0]);
}

#endif
