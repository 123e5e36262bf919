/* The types that an exported header fills and allocates. Applications need only servercan.h. */
#ifndef SERVERCAN_TABLES_H
#define SERVERCAN_TABLES_H

#include <stddef.h>

#include "zs.h"

/* Exported headers check this. It changes when these tables do. */
#define SC_TABLES_VERSION 1

/* How an identifier's frames are coded. */
enum {
    SC_LEGACY,
    SC_PLAIN,
    SC_ZS,       /* of up to 6 bytes */
    SC_ZS_PARTS, /* of up to 7 or 8 bytes */
    SC_CONTROL   /* a node's control words, which are ignored */
};

#define SC_OTHERS 0xFFFFu

typedef struct {
    uint32_t id;
    uint8_t code;
    uint8_t size;
    uint16_t parts;  /* with SC_ZS_PARTS, an index into sc_node.parts */
    uint16_t server; /* an index into sc_tables.servers, or SC_OTHERS */
} sc_route;

enum { SC_REFUSE, SC_DROP_OLDEST, SC_KEEP_LATEST };

typedef struct {
    uint16_t place;
    uint8_t overflow;
    uint32_t slots;
    uint32_t interval_us;
} sc_server;

typedef struct {
    bool plain_trigger, native_fallback;
    uint16_t route_count, server_count, parts_count;
    uint32_t digest;
    uint32_t trigger_id, standby_id, stop_id;
    uint32_t silence_us; /* with the masters' margin; under 2^30 */
    uint32_t part_us;    /* the least time that the first of two frames is kept; under 2^30 */
    const sc_route *routes;   /* by ascending id */
    const sc_server *servers; /* the node's own, by ascending place */
} sc_tables;

/* A queued message. */
typedef struct {
    uint16_t route;
    uint8_t size;
    uint8_t data[8];
} sc_slot;

/* A server's ring of slots. */
typedef struct {
    const sc_server *server;
    sc_slot *slots;
    uint32_t head, count;
    uint32_t granted;   /* how many of the oldest messages may be sent */
    uint32_t since_us;  /* since its last turn in the native fallback */
    uint16_t listed[2]; /* grants so far in the trigger that each sc_reader reads */
} sc_queue;

/* An identifier whose messages can have two frames. */
typedef struct {
    zs_decoder decoder;
    uint16_t epoch, lap; /* the node's, when the identifier's last frame came */
    uint32_t time_us;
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

#endif
