/* The types that an exported header fills and allocates. Applications need only servercan.h. */
#ifndef SERVERCAN_TABLES_H
#define SERVERCAN_TABLES_H

#include "zs.h"

/* Exported headers check this. It changes when these tables do. */
#define SC_TABLES_VERSION 1

/* What the node does with an identifier. */
enum {
    SC_SEND_ZS,
    SC_SEND_PLAIN,
    SC_RECEIVE_ZS,
    SC_RECEIVE_PLAIN, /* also legacy frames */
    SC_IGNORE         /* other nodes' control words */
};

typedef struct {
    uint32_t id;
    uint8_t use;
    uint8_t size;
    uint16_t index;  /* sent: of its sequence. Received in two frames: of its sc_parts. */
    uint16_t server; /* sent: an index into sc_tables.servers */
} sc_route;

enum { SC_REFUSE, SC_DROP_OLDEST, SC_KEEP_LATEST };

typedef struct {
    uint16_t place;
    uint8_t overflow;
    uint32_t first_slot, slots;
    uint32_t interval_us;
} sc_server;

typedef struct {
    uint32_t digest;
    uint32_t trigger_id, standby_id, stop_id;
    uint32_t silence_us; /* with the masters' margin; under 2^30 */
    bool plain_trigger, native_fallback;
    uint16_t route_count, server_count, sequence_count, parts_count;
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
    uint32_t head, count;
    uint32_t granted;   /* how many of the oldest messages may be sent */
    uint32_t rest_us;   /* until the native fallback may send again */
    uint16_t listed[2]; /* grants so far in the trigger that each sc_reader reads */
} sc_queue;

/* A received identifier whose messages can have two frames, and when its last frame came. */
typedef struct {
    zs_decoder decoder;
    uint32_t epoch, time_us;
} sc_parts;

/* Reads the triggers of one identifier word by word, so the last word leaves little to do. */
typedef struct {
    uint8_t previous[7];
    bool open; /* a trigger has begun and is not void */
    uint8_t nibble, shift;
    uint8_t missing; /* bits of the place that is being read */
    uint16_t high, place, last_place, server;
} sc_reader;

typedef struct {
    sc_queue *queues;
    sc_slot *slots;
    uint8_t *sequences;
    sc_parts *parts;
} sc_storage;

#endif
