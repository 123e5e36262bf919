/* A servercan master for microcontrollers: C99, with no heap, no floating point, no operating
 * system and no global state. It grants as mserver run does, but has no leases and no reload.
 *
 * Compile the .c files of this folder and of master/, and make its tables from the network file:
 *
 *     mserver export c net.yaml --master -o bus.h
 *
 *     static bus_master_memory memory;
 *     sc_master *master = bus_master_init(&memory, transmit, NULL, micros(), serial_number, false);
 *
 *     void can_or_timer_interrupt(void)
 *     {
 *         sc_frame frame;
 *         bool own;
 *         while (can_next_event(&frame, &own))    // in the order of the bus
 *             if (own)
 *                 sc_master_sent(master, &frame, micros());
 *             else
 *                 sc_master_receive(master, &frame, micros());
 *         set_timer(sc_master_poll(master, micros()));
 *     }
 *
 * A node with `master: true` shares its controller with the master: see PAIRS below.
 * What servercan.h says of interrupts, the clock and assertions holds here too.
 *
 * THE CONTROLLER must pass every frame of the bus, report each of its own when it has left, and
 * send frames of one identifier in the order in which it got them. A bus with a data_bitrate
 * needs the build with SC_FD.
 *
 * TIMING. The bounds hold if the trigger is in the controller within the master's latency after
 * STOP has ended, and STOP as soon after it is due. So the wait that sc_master_poll returns needs
 * a timer, not a periodic call. The exported header says what clock that takes. */
#ifndef SERVERCAN_MASTER_H
#define SERVERCAN_MASTER_H

#include "servercan.h"
#include "servercan_master_tables.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    SC_STANDS_BY, /* it follows another master's schedule, or waits out a silence */
    SC_CLAIMS,    /* it has asked for the bus */
    SC_LEADS
} sc_role;

/* The counts wrap. One that stands by counts the cycles that it follows. */
typedef struct {
    uint32_t cycles;
    uint32_t claims;          /* times that it has won the bus */
    uint32_t silent;          /* times that a node fell silent: see sc_peer */
    uint32_t missing_replies; /* that a cycle has waited for in vain, also if they came later */
    uint32_t late;            /* messages that came after the STOP of their cycle */
    uint32_t missed_echoes;   /* its own frames that were not reported as sent in time */
    uint32_t slips;           /* times that it gave up time which no declared stall accounts for */
    uint32_t skipped;         /* cycles of the sync servers' grid that had no trigger */
    uint32_t overdue;         /* times that sc_master_poll came more than the latency after it was due */
    uint32_t worst_us;        /* the most by which it came after it was due; the application may clear it */
} sc_master_counts;

/* What the master knows of a node. The application may read silent and late. */
struct sc_peer {
    /* Nothing has come for three intervals and the bound of its fastest server. That is a fault
     * only if the node has something to say so often. Its next frame clears it. */
    bool silent;
    uint32_t late;
    sc_time heard_at;
};

/* The application may read role, mismatched, counts and peers[NAME_PEER_X]. All else is private. */
struct sc_master {
    uint8_t role;    /* an sc_role */
    bool mismatched; /* the leader has another network file: tell the user */
    bool busy, heard, succeeds, pardon;
    uint8_t side, phase, number, queued, popped, doubles;
    bool quiet, skip_stop, awaits;
    bool open, saw_trigger, echoes_early, blind, last_on_time;
    bool drained, backlog, withheld, in_doubt;
    const sc_master_tables *tables;
    sc_seat *seats, *seats_end, *granted, *doubted;
    sc_peer *peers;
    sc_claim *claims;
    sc_awaited *awaited;
    unsigned awaited_count, grant_count, standing, limit, outstanding, gapped;
    int32_t whole_room, room, extra_guard, guard, seen;
    uint32_t nonce, turn, known;
    sc_microseconds clock_us;
    sc_transmit transmit;
    void *context;
    sc_time clock, now, active_at, backoff, due, stopped_at, grid, last, behind, overdue, doubt_until;
    sc_time start, wire_time, trigger_due, trigger_at, stop_at, counted_at, watched_since;
    uint64_t shared;
    sc_master_counts counts;
    sc_frame last_frame, frames[SC_MOST_WORDS];
    sc_word_reader readers[2];
    uint16_t grants[SC_MOST_GRANTS];
};

/* Starts a master, which first listens for a silence. Call it through NAME_master_init, which takes
 * the last five arguments. The low 17 bits of seed must differ between the masters of a bus.
 * A standby loses a tie with one that is not. transmit is called only by sc_master_poll. */
void sc_master_init(sc_master *master, const sc_master_tables *tables, const sc_master_storage *storage,
                    sc_transmit transmit, void *context, sc_microseconds now, uint32_t seed, bool standby);

/* Take another's frame, and one of the master's own that has left. at is when the frame ended: the
 * controller's timestamp if it has one, or else the time now. Neither transmits.
 * Cost: a search and a walk of the frame's bits; at a cycle's end, a walk of its grants. */
void sc_master_receive(sc_master *master, const sc_frame *frame, sc_microseconds at);
void sc_master_sent(sc_master *master, const sc_frame *frame, sc_microseconds at);

/* Does what is due, and returns how long the master can do without another call, at most a second.
 * Call it sooner after any other call, and when a full controller has room again.
 * Cost: when a cycle begins, two walks of the servers, and a few more after a stall. */
sc_microseconds sc_master_poll(sc_master *master, sc_microseconds now);

/* Reports that the controller lost frames. Grants that seem unused are then given again. */
void sc_master_missed(sc_master *master);

/* Reports that the controller left the bus, and again that it is back. Abort what it still holds. */
void sc_master_reset(sc_master *master, sc_microseconds now);

/* PAIRS. `mserver export c net.yaml --node vcu --master` writes the node and its master:
 *
 *     static vcu_pair_memory memory;
 *     sc_pair *pair = vcu_pair_init(&memory, transmit, NULL, micros(), serial_number, false);
 *
 * Use these five in place of the node's and the master's own, and pair->node for sc_offer and ticks.
 * Call sc_pair_sent for every frame that has left, since that is how each hears the other.
 * The node sends first, so its frames are ahead of STOP. */
typedef struct {
    sc_node *node;
    sc_master *master;
    sc_transmit transmit; /* private, as is the rest */
    void *context;
    bool full;
} sc_pair;

bool sc_pair_receive(sc_pair *pair, const sc_frame *frame, sc_microseconds at, sc_frame *message);
void sc_pair_sent(sc_pair *pair, const sc_frame *frame, sc_microseconds at);
sc_microseconds sc_pair_poll(sc_pair *pair, sc_microseconds now);
void sc_pair_missed(sc_pair *pair);
void sc_pair_link(sc_pair *pair, bool up, sc_microseconds now);

/* The transmit function that NAME_pair_init gives both, with the pair as its context. */
bool sc_pair_transmit(void *pair, const sc_frame *frame);

#ifdef __cplusplus
}
#endif
#endif
