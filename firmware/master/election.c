/* Which master leads. Each takes the trigger identifier, or side, that its predecessor did not use. */
#include "master.h"

#define NONCE_MASK UINT32_C(0x1FFFF)

void sc_stand_by(sc_master *m)
{
    m->role = SC_STANDS_BY;
    m->active_at = m->watched_since = m->now;
    m->backoff = 0;
    m->heard = m->pardon = m->awaits = false;
    m->queued = m->popped = 0;
    m->blind = true;
    sc_close(m);
}

static bool avoided(const sc_master_tables *tables, uint32_t id)
{
    for (unsigned i = 0; i < tables->avoid_count; i++)
        if (sc_spans(&tables->avoid[i], id))
            return true;
    return false;
}

void sc_claim_bus(sc_master *m)
{
    const sc_master_tables *tables = m->tables;
    m->counts.missed_echoes += m->role == SC_CLAIMS;
    sc_stand_by(m);
    m->role = SC_CLAIMS;
    uint32_t id = ZS_EXTENDED | tables->trigger_ids[0] << SC_NONCE_BITS | m->nonce;
    for (uint32_t tries = 0; tries < NONCE_MASK && avoided(tables, id); tries++)
        id = (id & ~NONCE_MASK) | ((id + 1) & NONCE_MASK);
    uint8_t *data = sc_queue_frame(m, id, 5)->data;
    *data++ = 1;
    for (int shift = 24; shift >= 0; shift -= 8)
        *data++ = (uint8_t)(tables->digest >> shift);
}

/* No server catches up on an outage at the others' cost. */
void sc_lead(sc_master *m)
{
    m->counts.claims++;
    for (sc_seat *seat = m->seats; seat != m->seats_end; seat++)
        sc_wake(seat, m->now - seat->rule->holdoff);
    sc_pace_resume(m);
    m->phase = SC_BETWEEN;
    m->due = m->last = m->grid;
    m->behind = 0;
    m->role = SC_LEADS;
    m->pardon = m->succeeds;
    m->succeeds = m->mismatched = false;
}

void sc_hear_word(sc_master *m, unsigned side, const sc_frame *frame)
{
    const sc_master_tables *tables = m->tables;
    const uint8_t *word = sc_read_trigger(m, &m->readers[side], frame);
    bool led = m->role == SC_LEADS;
    if (word == NULL)
        return;
    if (led && m->pardon && side != m->side && m->now - m->active_at < tables->silence) {
        m->pardon = false; /* Its predecessor may have queued this trigger before it was held up. */
        return;
    }
    if (m->role != SC_STANDS_BY)
        sc_stand_by(m);
    /* Two masters that gave way to each other must not claim in step. */
    m->backoff = led ? tables->silence * (m->nonce % 256) >> 8 : 0;
    if (!m->heard || side == m->side)
        m->mismatched = false;
    m->heard = m->succeeds = true;
    m->active_at = m->now;
    m->side = !side;

    sc_time start = m->now - tables->trigger_delay;
    unsigned number = word[0] % SC_CYCLES;
    sc_pace_follow(m, start, number);
    if (word[1] >> 4 != sc_nibble(tables, number))
        m->mismatched = true;
    sc_close(m);
    m->blind = true;
    if (!m->mismatched) {
        sc_open(m, start);
        sc_triggered(m);
    }
}
