/* The master's start, its clock, and the calls of the application. */
#include "master.h"

enum { NONCES = 1L << 17, CLAIM_VERSION = 1, CLAIM_SIZE = 5 };

#define MICROSECOND 1000
#define LONGEST_WAIT INT32_C(1000000000)

sc_time sc_min(sc_time a, sc_time b) { return a < b ? a : b; }
sc_time sc_max(sc_time a, sc_time b) { return a > b ? a : b; }

/* A timestamp may be older than the clock, which never goes back. */
static void enter(sc_master *m, sc_microseconds now)
{
    SC_ENTER(m);
    int32_t elapsed = (int32_t)(now - m->clock_us);
    m->now = m->clock + (sc_time)elapsed * MICROSECOND;
    if (elapsed > 0) {
        m->clock = m->now;
        m->clock_us = now;
    }
}

void sc_master_init(sc_master *m, const sc_master_tables *tables, const sc_master_storage *storage, sc_transmit transmit,
                    void *context, sc_microseconds now, uint32_t seed, bool standby)
{
    SC_CHECK(m != NULL && tables != NULL && storage != NULL && transmit != NULL);
    sc_clear(m, sizeof *m);
    sc_clear(storage->seats, tables->rule_count * sizeof(sc_seat));
    sc_clear(storage->peers, tables->peer_count * sizeof(sc_peer));
    m->tables = tables;
    m->seats = m->seats_end = storage->seats;
    m->peers = storage->peers;
    m->claims = storage->claims;
    m->awaited = storage->awaited;
    m->transmit = transmit;
    m->context = context;
    m->clock = SC_ORIGIN;
    m->clock_us = now;
    m->side = standby;
    m->nonce = seed % NONCES + (standby ? NONCES : 0);
    for (unsigned i = 0; i < tables->rule_count; i++) {
        sc_seat *seat = m->seats_end++;
        const sc_rule *rule = seat->rule = &tables->rules[i];
        seat->released = seat->expected = SC_NEVER;
        seat->served = SC_ORIGIN - rule->step;
        seat->need = rule->kind == SC_BACKGROUND ? SC_POLL : SC_MAYBE;
        sc_wake(seat, SC_ORIGIN - rule->holdoff);
    }
    sc_master_reset(m, now);
}

void sc_master_reset(sc_master *m, sc_microseconds now)
{
    enter(m, now);
    sc_stand_by(m);
    m->succeeds = true;
    SC_LEAVE(m);
}

void sc_master_missed(sc_master *m) { m->blind = true; }

/* A leader ignores claims: the claimant may already have heard it and given way. */
static void hear_claim(sc_master *m, const sc_frame *frame)
{
    if (m->role == SC_LEADS || sc_is_fd(frame) || frame->size < CLAIM_SIZE || frame->data[0] != CLAIM_VERSION)
        return;
    sc_stand_by(m);
    m->succeeds = true;
    sc_clear(m->readers, sizeof m->readers);
}

static void hear_stop(sc_master *m)
{
    if (m->role != SC_STANDS_BY)
        return;
    /* The leader sends a second STOP if the first may have passed a reply. */
    bool waits = sc_replies_due(m) > 0 && m->stop_at < m->trigger_at;
    m->active_at = m->stop_at = m->now;
    if (!waits)
        sc_close(m);
}

void sc_master_receive(sc_master *m, const sc_frame *frame, sc_microseconds at)
{
    enter(m, at);
    const sc_master_tables *tables = m->tables;
    uint32_t id = frame->id & ~ZS_REMOTE;
    bool reserved = sc_is_masters(tables, id), stop = id == tables->stop_id;
    if (!reserved || id != frame->id || (stop && (frame->size != 0 || sc_is_fd(frame))))
        sc_book(m, frame, reserved);
    else if (stop)
        hear_stop(m);
    else if (id & ZS_EXTENDED)
        hear_claim(m, frame);
    else
        sc_hear_word(m, id == tables->trigger_ids[1], frame);
    SC_LEAVE(m);
}

void sc_master_sent(sc_master *m, const sc_frame *frame, sc_microseconds at)
{
    enter(m, at);
    if (m->awaits && sc_same_frame(frame, &m->frames[m->queued - 1])) {
        m->awaits = false;
        m->active_at = m->now;
        if (m->role == SC_CLAIMS)
            sc_lead(m);
        else
            sc_echoed(m);
    }
    SC_LEAVE(m);
}

void sc_flush(sc_master *m)
{
    while (m->popped < m->queued && m->transmit(m->context, &m->frames[m->popped]))
        m->popped++;
}

/* A leader that was held up until then claims the bus again, since a standby may be doing the same. */
static sc_time claim_at(const sc_master *m) { return m->active_at + m->tables->silence + m->backoff; }

sc_microseconds sc_master_poll(sc_master *m, sc_microseconds now)
{
    enter(m, now);
    if (m->now >= claim_at(m))
        sc_claim_bus(m);
    sc_time due = m->role == SC_LEADS ? sc_step_cycle(m) : claim_at(m);
    sc_flush(m);
    SC_LEAVE(m);
    return ((uint32_t)sc_min(due - m->now, LONGEST_WAIT) + MICROSECOND - 1) / MICROSECOND;
}
