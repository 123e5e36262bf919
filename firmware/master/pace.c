/* When cycles are due, and which standing grants each has. A standby learns both from the triggers.
 * sc_master.turn counts cycles, and is right modulo sc_master.known, which is 0 with no grid. */
#include "master.h"

static void move_on(sc_master *m, uint32_t cycles)
{
    const sc_master_tables *tables = m->tables;
    m->grid += (sc_time)cycles * tables->cycle;
    m->turn = (m->turn + cycles % tables->turns) % tables->turns;
}

/* Leaves out the whole cycles that have passed by then. A trigger must not repeat the last one's number. */
static void skip(sc_master *m, sc_time until)
{
    uint32_t cycle = (uint32_t)m->tables->cycle, cycles = 0;
    for (sc_time left = until - m->grid; left >= cycle;) {
        uint32_t some = (uint32_t)sc_min(left, UINT32_MAX) / cycle;
        cycles += some;
        left -= some * cycle;
    }
    cycles -= cycles % SC_CYCLES == SC_CYCLES - 1;
    move_on(m, cycles);
    m->number = (uint8_t)((m->number + cycles) % SC_CYCLES);
    m->counts.skipped += cycles;
}

/* Moves on to the next cycle, lists its standing grants, and returns the room for others. */
int32_t sc_pace_advance(sc_master *m)
{
    const sc_master_tables *tables = m->tables;
    int32_t room = tables->room;
    if (tables->standing_count > 0) {
        skip(m, m->now);
        for (unsigned i = 0; i < tables->standing_count; i++) {
            const sc_standing *grant = &tables->standing[i];
            if (m->turn % grant->every == grant->phase) {
                m->grants[m->grant_count++] = grant->place;
                room -= grant->slot;
            }
        }
    } else if (tables->mode == SC_CARRY) {
        int32_t slack = (int32_t)sc_min(sc_max(m->grid - m->now, 0), tables->most_slack);
        m->grid = m->now + slack;
        room += slack;
    } else if (m->grid + tables->cycle < m->now) {
        m->grid = m->now; /* More than a cycle behind: do not race to catch up. */
    }
    move_on(m, 1);
    m->number = (uint8_t)((m->number + 1) % SC_CYCLES);
    return room;
}

/* Puts the grid at the first cycle of a master that has won the bus. */
void sc_pace_resume(sc_master *m)
{
    if (m->tables->standing_count > 0 && m->known > 0) {
        skip(m, m->now + (m->tables->cycle - 1));
    } else {
        m->grid = m->now;
        m->known = 1;
    }
}

/* Keeps what was known of the turn, unless that cannot be so. */
static void learn_turn(sc_master *m, const sc_standing *grant)
{
    uint32_t cycles = m->known;
    for (; cycles % grant->every != 0; cycles += m->known)
        if (m->turn % grant->every != grant->phase)
            m->turn += m->known;
    m->known = cycles;
    if (m->turn % grant->every != grant->phase) {
        m->turn = grant->phase;
        m->known = grant->every;
    }
}

void sc_pace_follow(sc_master *m, sc_time start, unsigned number)
{
    const sc_master_tables *tables = m->tables;
    unsigned passed = (number - m->number - 1) % SC_CYCLES;
    m->number = (uint8_t)number;
    if (tables->standing_count == 0)
        return;
    /* A trigger can only be late, so the earliest tells the grid. It may creep to follow a slow clock. */
    move_on(m, passed);
    sc_time late = start - m->grid;
    m->grid = start;
    if (m->known == 0 || sc_max(late, -late) > (sc_time)tables->cycle * (SC_CYCLES / 2))
        m->known = 1;
    else
        m->grid -= sc_max(0, late - tables->cycle / 1000);
    for (unsigned i = 0; i < tables->standing_count; i++)
        for (unsigned j = 0; j < m->grant_count; j++)
            if (m->grants[j] == tables->standing[i].place)
                learn_turn(m, &tables->standing[i]);
    move_on(m, 1);
}
