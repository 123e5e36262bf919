/* The choice of a cycle's grants: "The rule" and "Stalls" in docs/bound.md. */
#include "master.h"

/* The key of a claim on spare room is its need, and below that its score. */
enum { NEED_SHIFT = 61, WAIT_SHIFT = 10 };

#define LONGEST_WAIT (INT32_C(1) << 30)

/* Keeps the claims sorted, and drops the weakest beyond most. It returns their number. */
static unsigned insert(sc_claim *claims, unsigned count, unsigned most, sc_seat *seat, int64_t key)
{
    if (count < most)
        count++;
    else if (key <= claims[count - 1].key)
        return count;
    sc_claim *at = &claims[count - 1];
    for (; at != claims && at[-1].key < key; at--) {
        at->key = at[-1].key;
        at->seat = at[-1].seat;
    }
    at->key = key;
    at->seat = seat;
    return count;
}

/* Adds a grant if it fits, and no other server of the cycle shares an identifier with this one.
 * sc_master.limit is how many the trigger can list beside the standing ones. */
static bool grant(sc_master *m, sc_seat *seat)
{
    const sc_rule *rule = seat->rule;
    unsigned given = m->grant_count - m->standing, limit = m->limit < rule->most_grants ? m->limit : rule->most_grants;
    if (rule->slot > m->room || given >= limit || (seat->planned == 0 && (rule->shared & m->shared) != 0))
        return false;
    m->grants[m->grant_count++] = (uint16_t)(seat - m->seats);
    m->room -= rule->slot;
    m->limit = limit;
    m->shared |= rule->shared;
    if (rule->extra_guard > m->extra_guard)
        m->extra_guard = rule->extra_guard;
    seat->planned++;
    return true;
}

/* Grants by earliest deadline, and returns whether all that is released fits. */
static bool pack_released(sc_master *m)
{
    sc_claim *first = m->claims;
    const sc_time now = m->now;
    unsigned count = 0;
    for (sc_seat *seat = m->seats, *end = m->seats_end; seat != end; seat++)
        if (seat->released <= now)
            count = insert(first, count, m->limit + 1, seat, -seat->deadline);
    if (count > 0)
        m->overdue = sc_max(0, now + first->key - first->seat->rule->lateness);
    while (count > 0) {
        sc_seat *seat = first->seat;
        if (!grant(m, seat))
            return false;
        sc_time spent = seat->planned * seat->rule->step, deadline = -first->key;
        if (seat->released + spent > now) {
            first++;
            count--;
            continue;
        }
        deadline = sc_next_deadline(seat->rule, seat->clock + spent, deadline);
        sc_claim *at = first;
        for (; at + 1 != first + count && at[1].key >= -deadline; at++) {
            at->key = at[1].key;
            at->seat = at[1].seat;
        }
        at->key = -deadline;
        at->seat = seat;
    }
    return true;
}

static bool rests(const sc_master *m, const sc_seat *seat) { return seat->rule->rests && m->now <= seat->doubtful; }

static bool spare_one(sc_master *m, sc_seat *seat, bool backlog)
{
    bool bulk = backlog && !m->withheld && (!m->in_doubt || m->doubted == seat);
    unsigned lot = seat->rule->lot;
    return (lot == 0 || (!rests(m, seat) && (seat->planned < lot || bulk))) && grant(m, seat);
}

/* Lists the strongest claims on spare room, as many as the trigger could hold. */
static unsigned collect(sc_master *m, unsigned most)
{
    const sc_time now = m->now;
    unsigned count = 0;
    for (sc_seat *seat = m->seats; seat != m->seats_end; seat++) {
        const sc_rule *rule = seat->rule;
        int64_t score = now - seat->served;
        unsigned need = seat->need;
        if (need != SC_BACKLOG) {
            int32_t wait = score < 0 ? 0 : score >> WAIT_SHIFT >= LONGEST_WAIT ? LONGEST_WAIT : (int32_t)(score >> WAIT_SHIFT);
            score = (int64_t)wait * rule->eagerness;
            if (need == SC_MAYBE && (seat->released <= now || rests(m, seat)))
                continue;
            if (seat->expected < now)
                need = SC_POLL;
            else if (score == 0 || (need == SC_MAYBE && rule->extra_guard > m->extra_guard))
                continue;
        }
        count = insert(m->claims, count, most, seat, score + ((int64_t)need << NEED_SHIFT));
    }
    return count;
}

static int need_of(const sc_claim *claim) { return (int)(claim->key >> NEED_SHIFT); }

/* Gives the rest to polls that are due, then to backlogs in turn, then to the servers that have
 * waited longest for their step, and last to the busy ones among all those. */
static void pack_spare(sc_master *m)
{
    unsigned most = m->limit - (m->grant_count - m->standing);
    if (most == 0)
        return;
    sc_claim *claim = m->claims, *end = claim + collect(m, most);
    for (; claim != end && need_of(claim) == SC_POLL; claim++)
        spare_one(m, claim->seat, false);
    sc_claim *backlogs = claim;
    bool more = true;
    for (int round = 0; more; round++) {
        more = false;
        for (claim = backlogs; claim != end && need_of(claim) == SC_BACKLOG; claim++) {
            sc_seat *seat = claim->seat;
            if (round <= (seat->rule->kind == SC_BACKGROUND ? seat->streak : sc_beyond(seat)) && spare_one(m, seat, true))
                more = m->backlog = true;
        }
    }
    for (; claim != end; claim++)
        spare_one(m, claim->seat, false);
    for (unsigned granted = m->grant_count, before = 0; before != m->grant_count;) {
        before = m->grant_count;
        for (unsigned i = m->standing; i < granted; i++) {
            sc_seat *seat = &m->seats[m->grants[i]];
            if (seat->streak >= SC_BUSY_STREAK)
                spare_one(m, seat, false);
        }
    }
}

static void forget(sc_master *m)
{
    for (unsigned i = m->standing; i < m->grant_count; i++)
        m->seats[m->grants[i]].planned = 0;
}

/* Moves the whole schedule later, and packs the released grants anew. */
static void put_off(sc_master *m, sc_time by)
{
    for (sc_seat *seat = m->seats; by != 0 && seat != m->seats_end; seat++) {
        seat->clock += by;
        seat->deadline += by;
        if (seat->rule->kind >= SC_TBS)
            seat->released += by;
    }
    forget(m);
    m->behind += by;
    m->grant_count = m->standing;
    m->room = m->whole_room;
    m->limit = m->tables->most_grants;
    m->overdue = m->extra_guard = 0;
    m->shared = 0;
    m->drained = pack_released(m);
}

/* Time that is lost beyond what stalls account for is written off, or a flood would be owed all of it. */
void sc_plan(sc_master *m, int32_t room)
{
    const sc_master_tables *tables = m->tables;
    m->standing = m->grant_count;
    m->whole_room = room;
    m->backlog = false;
    if (tables->most_behind == 0) {
        put_off(m, 0);
        if (m->overdue > tables->margin) {
            put_off(m, m->overdue - tables->margin);
            m->counts.slips++;
        }
    } else {
        sc_time elapsed = m->now - m->last, most = sc_min(m->behind, tables->stride - elapsed);
        sc_time sure = sc_min(sc_scale(elapsed, tables->rate, UINT32_MAX), most);
        sc_time hurried = sc_min(sc_scale(elapsed, tables->hurry, UINT32_MAX), most);
        m->last = m->now;
        put_off(m, -hurried);
        if (hurried > sure && (!m->drained || m->overdue > 0))
            put_off(m, hurried - sure);
        if (m->overdue > 0)
            put_off(m, m->overdue);
        m->withheld = m->behind > 0;
        if (m->behind > tables->most_behind + tables->margin) {
            m->behind = tables->most_behind;
            m->counts.slips++;
        }
    }
    if (m->drained)
        pack_spare(m);
    forget(m);
}
