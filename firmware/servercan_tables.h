/* The types that an exported header fills and allocates. Applications need only servercan.h. */
#ifndef SERVERCAN_TABLES_H
#define SERVERCAN_TABLES_H

#include <stddef.h>

#include "servercan_frame.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Exported headers check these. Within a version the library takes the headers of all earlier
 * revisions, so a type that a header initializes never gains a field. */
#define SC_TABLES_VERSION 1
#define SC_TABLES_REVISION 3

typedef struct sc_node sc_node;

/* How an identifier's frames are coded. */
enum {
    SC_LEGACY,
    SC_ANSWERED = SC_LEGACY, /* sent plain, and received as it is, since a reply has the same identifier */
    SC_PLAIN,
    SC_ZS,       /* always in one frame */
    SC_ZS_PARTS, /* in one frame or two */
    SC_CONTROL,  /* an identifier of the protocol, which is ignored */
    SC_IN_FD = 8 /* is added for a CAN FD message, and to sc_tables.words for CAN FD triggers */
};

#define SC_OTHERS 0xFFFFu

typedef struct {
    uint32_t id;
    uint8_t code;
    uint8_t size;
    uint16_t parts;  /* with SC_ZS_PARTS, an index into sc_node.parts */
    uint16_t server; /* an index into sc_tables.servers, or SC_OTHERS */
} sc_route;

/* The parts of sc_server.traits. */
enum {
    SC_REFUSE,
    SC_DROP_OLDEST,
    SC_KEEP_LATEST,
    SC_EXPRESS = 4, /* triggers neither give nor take its grants */
    SC_NOTED = 8,   /* the last of each message's slots is a note */
    SC_WIDER = 16   /* times the number of slots that a message takes beyond the first */
};

/* One of the node's servers, or with a length of 0 another's sync server that it receives. */
typedef struct {
    uint16_t place;
    uint8_t traits;
    uint32_t length;      /* of its queue, in messages */
    uint32_t interval_us; /* between its turns in the native fallback; 0 for none */
} sc_server;

typedef struct {
    uint8_t words; /* SC_PLAIN, or 0 for ZS */
    bool native_fallback;
    uint16_t route_count, server_count, parts_count;
    uint32_t digest;
    uint32_t trigger_id, standby_id, stop_id;
    uint32_t silence_us; /* with the masters' margin; under 2^30 */
    uint32_t part_us;    /* the least time that the first of two frames is kept; under 2^30 */
    const sc_route *routes;   /* by ascending id */
    const sc_server *servers; /* by ascending place */
} sc_tables;

/* The unit of a queue's memory. The data of a long message runs on through its further slots. */
typedef union {
    struct {
        uint16_t route;
        uint8_t size;
        bool remote;
        uint8_t data[8];
    } message;
    struct {
        uint32_t id;
        uint32_t high_us, low_us; /* when the message was given, on sc_timers.clock; 0 until it is dated */
    } note;
} sc_slot;

/* A server's ring of slots. */
typedef struct {
    const sc_server *server;
    sc_slot *slots;
    uint32_t head, count;
    uint32_t since_us;  /* since its last turn in the native fallback */
    uint16_t granted;   /* how many of the oldest messages may be sent */
    bool held;          /* its next frame could overtake one that is in the controller */
    bool undated;       /* one of its messages is not dated */
    uint16_t listed[2]; /* grants so far in the trigger that each sc_reader reads */
} sc_queue;

/* An identifier or a range whose messages can have two frames. */
typedef struct {
    sc_decoder decoder;
    bool shared;                 /* by several senders */
    uint16_t lap;                /* the node's, when the last frame came */
    uint32_t epoch, time_us, id; /* of that frame too */
    uint32_t stall_us; /* added to part_us for a sender that can stall; their sum is under 2^30 */
    uint32_t sequence; /* of the next message that is sent */
} sc_parts;

/* Reads the triggers of one identifier word by word, so the last word leaves little to do. */
typedef struct {
    uint8_t previous[7];
    bool open; /* a trigger has begun and is not void */
    uint8_t nibble, shift;
    uint8_t missing; /* bits of the place that is being read */
    uint32_t high, place, last_place;
    sc_queue *queue; /* the first whose place is not behind */
} sc_reader;

typedef struct {
    sc_queue *queues;
    sc_slot *slots;
    sc_parts *parts;
} sc_storage;

/* OPTIONS. Each is a file that only its sc_add function refers to, and an exported header calls
 * that only if the node needs it. So the linker leaves the others out. */
typedef struct sc_option sc_option;
struct sc_option {
    sc_option *next;
    /* Runs in sc_poll before it sends, and returns wait_us or less. */
    uint32_t (*poll)(sc_node *node, sc_option *option, uint32_t wait_us);
};

/* A server that acts between triggers: an express or sync one, or one with a max_age. */
typedef struct {
    uint16_t server; /* an index into sc_tables.servers */
    bool sync;
    uint16_t most;       /* express: messages that may wait for the controller */
    int64_t interval_us; /* express: what each message adds to its meter */
    int64_t ahead_us;    /* express: how far the meter may be ahead when a message goes */
    int64_t max_age_us;  /* 0 for none */
} sc_timed_server;

typedef struct {
    uint16_t count;
    uint32_t window_us;   /* after a trigger, for a sync message to be given */
    uint32_t handover_us; /* how late an express message may go with no loss of rate */
    const sc_timed_server *servers;
} sc_timed_tables;

typedef struct {
    int64_t average; /* express: up to when its messages have spent the reservation */
    int64_t peak;    /* express: the same at the peak interval, from the turns that they really had */
    bool open;       /* sync: its grant waits for a message */
} sc_timer;

typedef struct {
    sc_option option;
    const sc_timed_tables *tables;
    sc_timer *timers;
    bool catches_up; /* the bus has room for a peak interval that is a sixteenth shorter */
    int64_t clock;   /* sc_node.now, without its wraps */
    int64_t trigger_at;
} sc_timers;

void sc_add_timers(sc_node *node, sc_timers *option, const sc_timed_tables *tables, sc_timer *timers);

/* What one server has in a controller that sends by identifier. */
typedef struct {
    bool in_controller; /* a frame with the identifier of frame */
    bool waiting;       /* frame is the second of a message, and the controller has not taken it */
    sc_frame frame;
} sc_lane;

typedef struct {
    sc_option option;
    bool (*transmit)(void *context, const sc_frame *frame);
    void *context;
    sc_node *node;
    sc_lane *lanes;
    const bool *ordered;
} sc_lanes;

/* lanes and ordered have an element for each server. ordered is set where the controller itself
 * keeps the server's order. */
void sc_add_lanes(sc_node *node, sc_lanes *option, const bool *ordered, sc_lane *lanes);

/* Messages with a mask. Their routes follow the route_count others, and have their lowest identifier. */
typedef struct {
    const sc_route *(*find)(const sc_node *node, uint32_t id); /* sc_find_range */
    uint16_t count;
    const uint32_t *open; /* for each, the bits that its mask leaves out */
} sc_ranges;

const sc_route *sc_find_range(const sc_node *node, uint32_t id);

typedef struct {
    uint32_t id;
    uint16_t server;     /* an index into sc_tables.servers */
    uint32_t max_age_us; /* for which its message may be held; 0 for no limit */
} sc_sync_server;

typedef struct {
    uint16_t count;
    uint32_t cycle_us; /* 0 if the cycles lie on no grid */
    const sc_sync_server *servers;
} sc_sync_tables;

/* A sync server, and its message that waits for the next tick. */
typedef struct sc_sync {
    struct sc_sync *next; /* among those that are held, by arrival */
    bool granted, held, missing;
    uint32_t arrival_us;
    sc_frame message;
} sc_sync;

#ifdef __cplusplus
}
#endif
#endif
