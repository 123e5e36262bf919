/* A servercan node for microcontrollers: C99, with no heap, no operating system and no global
 * state. It calls no library function, though a compiler may call memcpy or memset.
 *
 * Compile the .c files of this folder, and make the node's tables from the network file:
 *
 *     mserver export c net.yaml --node chassis -o chassis.h
 *
 * That header sizes the node's memory and starts it:
 *
 *     static chassis_memory memory;
 *     sc_node *node = chassis_init(&memory, transmit, NULL, micros(), random_seed);
 *
 *     void can_interrupt(void)      // a frame came, or a transmit buffer is free
 *     {
 *         sc_frame frame, message;
 *         while (can_read(&frame))
 *             if (sc_receive(node, &frame, micros(), &message))
 *                 use(&message);
 *         sc_poll(node, micros());
 *     }
 *
 *     sc_frame message = {CHASSIS_ID_BRAKE, 2, {0x01, 0xF0}};
 *     mask_can_interrupt();         // anywhere else
 *     sc_offer(node, &message);
 *     sc_poll(node, micros());
 *     unmask_can_interrupt();
 *
 * Also call sc_poll from a timer, which is how the node notices that the master is gone.
 * example/socketcan.c is a whole program, and example/mps2 one with no operating system.
 * An sc_frame is a zs_frame; for CAN FD, see servercan_frame.h. The headers also work from C++.
 *
 * INTERRUPTS. No function blocks, and each may be called from an interrupt. The node has no
 * lock: calls for one node must not overlap, so mask the interrupts that use it around every
 * other call. Separate nodes share nothing. An application that polls its controller needs
 * no masking, but must come round in time.
 *
 * TIMING. The bounds that mserver prints hold if sc_poll has handed over the granted frames
 * within the node's latency after the end of a trigger. That is half the guard, unless the
 * network file says otherwise.
 *
 * THE CONTROLLER must be what the node's `controller` in the network file says. With fifo, the
 * default, it sends frames in the order in which it got them. With priority it picks among its
 * mailboxes by identifier, as Zephyr's drivers do: then call sc_sent for each frame.
 * Its filters must pass both trigger identifiers, STOP, and the 29-bit identifiers that start
 * with the 11 bits of trigger_id. Do not give the node the echo of its own frames.
 *
 * ASSERTIONS. Compile the library with -DSC_ASSERT=assert, or with another function or macro of
 * one argument that <assert.h> or your compiler's -include declares. It then checks its
 * arguments, its tables and its queues, and that no two calls overlap. Nothing that comes from
 * the bus can fail an assertion. */
#ifndef SERVERCAN_H
#define SERVERCAN_H

#include "servercan_tables.h"
#include "zs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A free-running clock that wraps at 2^32. Widen a narrower timer first. A reading up to 35
 * minutes older than one which the node has seen counts as no time passed. */
typedef uint32_t sc_microseconds;

/* Gives the controller a frame. It returns false if the controller is full; the next sc_poll
 * then tries again. It is called only by sc_poll, and must not call the node. */
typedef bool (*sc_transmit)(void *context, const sc_frame *frame);

typedef enum {
    SC_JOINING,    /* the master has not yet confirmed the digest; messages wait */
    SC_SCHEDULED,  /* the node obeys triggers */
    SC_MISMATCHED, /* the master has another network file: tell the user */
    SC_NO_MASTER,  /* the node holds its queues or sends natively, as its fallback says */
    SC_LINK_DOWN,
    SC_LISTENING = SC_JOINING /* another name, which released programs use */
} sc_state;

/* Every message or frame that the node drops is in one of these counts. They wrap. */
typedef struct {
    uint32_t refused;    /* offers that gave SC_FULL, SC_NOT_OURS or SC_TOO_LONG */
    uint32_t displaced;  /* queued messages that gave way to newer ones */
    uint32_t unknown;    /* frames whose identifier the node does not receive, such as run-time reservations */
    uint32_t invalid;    /* frames that do not decode, and messages longer than their size */
    uint32_t incomplete; /* messages that lost one of two frames, counted by their identifier's next frame */
    uint32_t withheld;   /* frames that came while the node was mismatched */
    uint32_t voided;     /* triggers with a missing word or a malformed list */
    uint32_t expired;    /* queued messages that had waited for longer than their max_age */
    uint32_t missing;    /* with a listener: sync messages that were granted, and not there at the next tick */
    uint32_t late;       /* with a listener: sync messages that came outside their cycle, or grew too old */
} sc_drops;

typedef struct sc_ticks sc_ticks;

/* The application may read state and drops. All else is private. */
struct sc_node {
    uint8_t state; /* an sc_state */
    uint8_t confirmed, stops;
    bool triggered; /* sc_poll has not yet seen the newest grants */
    bool in_cycle;  /* the digest has stayed confirmed since the newest grants */
    bool half_sent; /* frames[1] waits, as the rest of the last message of sender */
    bool aborted;   /* sc_link has emptied the controller, and sc_lanes does not know yet */
    bool busy;      /* a call is under way; kept only for SC_ASSERT */
    uint16_t lap;   /* counts the clock's wraps, and jumps when frames were lost */
    uint32_t epoch; /* counts triggers, and in its upper half claims */
    const sc_tables *tables;
    sc_queue *queues, *queues_end, *sender;
    sc_option *options;
    const sc_ranges *ranges;
    sc_ticks *ticks;
    sc_parts *parts;
    const sc_reader *last_reader;
    sc_transmit transmit;
    void *context;
    sc_microseconds now, trigger_at;
    sc_microseconds quiet;  /* since a master's last frame, up to two silences */
    sc_microseconds rested; /* not yet added to the queues' since_us */
    sc_drops drops;
    sc_frame frames[2];
    sc_reader readers[2];
};

/* Starts a node, with its link up. Call it through NAME_init of the exported header, which
 * takes the last four arguments. seed starts the message counts: if it differs between resets,
 * receivers are less likely to join frames from before and after one. 0 is allowed. */
void sc_init(sc_node *node, const sc_tables *tables, const sc_storage *storage, sc_transmit transmit, void *context,
             sc_microseconds now, uint32_t seed);

typedef enum {
    SC_QUEUED,
    SC_DISPLACED, /* queued, at the cost of an older message (drop_oldest, keep_latest) */
    SC_FULL,      /* not queued */
    SC_NOT_OURS,  /* not queued: no server of this node has the identifier */
    SC_TOO_LONG   /* not queued: longer than its size in the network file, or a remote frame that could be */
} sc_offered;

/* Copies a message into its server's queue, in any state. It never transmits.
 * With ZS_REMOTE it is a remote frame. The network file says whether it goes as CAN FD.
 * For max_age, express and sync, the message counts as given at the next sc_poll: call that now.
 * A message keeps its slot, and can be displaced, until the controller has taken it.
 * Cost: a binary search, a walk of the masks, and with keep_latest a walk of the queue. */
sc_offered sc_offer(sc_node *node, const sc_frame *message);

/* Takes a frame from the bus, and returns true if *message is one for the application.
 * frame and message must differ. It never transmits: pass all frames that wait and then call
 * sc_poll, so that a node that was held up obeys only the newest trigger.
 * Cost: that search and one decoding; for a trigger, 45 bits and a walk of the servers. */
bool sc_receive(sc_node *node, const sc_frame *frame, sc_microseconds now, sc_frame *message);

/* Transmits what may be sent, and returns how long the node can do without another call, at
 * most a minute. Call it sooner after sc_receive or sc_offer, and when a full controller has
 * room again. A periodic call does as well as a timer, but its period adds to the latency of
 * express and sync servers, and makes the fallback that much late.
 * Cost: a few walks of the servers, and for each message another and one encoding. */
sc_microseconds sc_poll(sc_node *node, sc_microseconds now);

/* Reports that the controller has sent, or given up, the node's frame with this sc_frame.id. Call
 * sc_poll next. With `controller: priority` the node gives the controller one frame of a server
 * at a time, so that none overtakes, and the server waits for this call. With fifo it does nothing.
 * Cost: a walk of the servers. */
void sc_sent(sc_node *node, uint32_t id);

/* Reports that the controller lost frames, as by a receive overrun, so that the frames before
 * and after the gap are not joined into one message. */
void sc_missed(sc_node *node);

/* Reports that the controller left the bus (bus-off) or is back. Abort what it still holds:
 * those frames would go out with no grant. The queues are kept. */
void sc_link(sc_node *node, bool up, sc_microseconds now);

/* TICKS. A tick is the end of a trigger that the node obeys. A control loop acts on the last
 * cycle's sync messages and samples at it, on every node at once:
 *
 *     static void on_tick(void *context, const sc_tick *tick)
 *     {
 *         if (sc_missing(node, MOTOR_ID_TORQUE))
 *             coast();
 *         if (sc_due(node, MOTOR_ID_POSITION))
 *             sc_offer(node, sample());
 *     }
 *
 *     static motor_ticks ticks;
 *     const sc_listener listener = {set_torque, on_tick, NULL};
 *     motor_listen(node, &ticks, &listener);   // once, after motor_init
 *
 * With no listener, sc_receive returns a sync message as it comes, like any other. */
typedef struct {
    uint32_t count;   /* of cycles, the skipped ones too; all nodes agree on its last four bits */
    uint32_t skipped; /* cycles since the last tick that had none */
    sc_microseconds at;
} sc_tick;

/* Both functions are called from sc_receive, and release also from sc_poll and sc_link. They may
 * call sc_offer, sc_due and sc_missing, and nothing else of the node. Their time adds to its latency. */
typedef struct {
    /* Takes each sync message that was held, just before the tick, or when the master is lost. */
    void (*release)(void *context, const sc_frame *message);
    void (*tick)(void *context, const sc_tick *tick);
    void *context;
} sc_listener;

/* All private. */
struct sc_ticks {
    bool (*hear)(sc_node *node, const sc_frame *message);
    const sc_sync_tables *tables;
    sc_sync *syncs, *held;
    sc_listener listener;
    sc_tick tick;
    bool started, holding;
    uint16_t triggers;
    uint32_t cycles;           /* that have passed since the last tick, to the nearest */
    sc_microseconds rest, now; /* what has passed of one more, by that time */
};

/* Call it through NAME_listen of the exported header. It copies *listener. */
void sc_listen(sc_node *node, sc_ticks *ticks, const sc_sync_tables *tables, sc_sync *syncs, const sc_listener *listener);

/* Whether the last tick granted a sync message, and whether it lacked one that the tick before
 * had granted. Cost: a walk of the sync servers. */
bool sc_due(const sc_node *node, uint32_t id);
bool sc_missing(const sc_node *node, uint32_t id);

#ifdef __cplusplus
}
#endif
#endif
