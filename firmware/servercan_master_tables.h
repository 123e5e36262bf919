/* The types that a master's exported header fills and allocates. Applications need only
 * servercan_master.h. All times are in nanoseconds. */
#ifndef SERVERCAN_MASTER_TABLES_H
#define SERVERCAN_MASTER_TABLES_H

#include "servercan_tables.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Exported headers check this. */
#define SC_MASTER_VERSION 1

#if SC_FD
#define sc_master_init sc_master_init_fd
#endif

typedef int64_t sc_time;
typedef uint64_t sc_ratio; /* with 32 bits after the point */
typedef struct sc_master sc_master;
typedef struct sc_peer sc_peer;

enum { SC_MOST_WORDS = 7, SC_WORD_BYTES = 7, SC_MOST_GRANTS = 308 };

/* sc_rule.kind. The first is for sync and express servers. */
enum { SC_UNPOLLED, SC_BACKGROUND, SC_TBS, SC_CBS };

/* A server, as scheduler.Server describes it. */
typedef struct {
    uint8_t kind;
    bool rests;
    uint16_t peer, most_grants, lot;
    uint16_t most_late; /* unused grants that a host which stalls may still send for */
    int32_t slot, guard, extra_guard, gap, eagerness;
    sc_time step, relative, holdoff, lateness, doubt;
    sc_time excuse; /* for how long after its grant a frame counts as late */
    sc_ratio refundable, refund;
    uint64_t shared;
} sc_rule;

typedef struct {
    uint16_t place;
    int32_t slot;
    uint32_t every, phase;
} sc_standing;

/* The identifiers that equal id but for the open bits. */
typedef struct {
    uint32_t id, open;
} sc_span;

typedef struct {
    sc_span ids;
    int32_t within;
} sc_reply;

/* sc_stream.use. */
enum { SC_REPLY, SC_UNGRANTED, SC_GRANTED };

/* The servers that share an identifier have one each, in a row. */
typedef struct {
    sc_span ids;
    uint8_t use;
    bool zs, more; /* more: the next has the same identifiers */
    uint16_t place, first_reply, reply_count;
} sc_stream;

/* sc_master_tables.mode. */
enum { SC_RECLAIM, SC_CARRY, SC_FIXED };

typedef struct {
    uint8_t mode, words, word_count; /* words: as in sc_tables */
    bool skip_stop, always_waits;
    uint16_t rule_count, peer_count, standing_count, single_count, stream_count, avoid_count;
    uint16_t most_grants, most_awaited;
    uint32_t digest, trigger_ids[2], stop_id;
    uint32_t turns; /* after which all standing grants repeat */
    int32_t bit, data_bit, latency, cycle, room, most_slack, gap_wait, patience, trigger_delay, min_length, most_length;
    const sc_rule *rules;     /* by place */
    const sc_time *quiet;     /* for each peer, after which it is silent */
    const sc_stream *streams; /* single identifiers in ascending order, then ranges */
    const sc_standing *standing;
    const sc_reply *replies;
    const sc_span *avoid;
    sc_time silence, margin, most_behind, stride;
    sc_ratio rate, hurry;
} sc_master_tables;

/* A server's part in the schedule, and in the open cycle. */
typedef struct sc_seat {
    uint8_t need, doubts;
    bool late_half;
    uint16_t streak, planned, granted, used, early, unused;
    int16_t halves;
    uint32_t bus_time;
    const sc_rule *rule;
    struct sc_seat *next; /* of those that the open cycle grants */
    sc_time clock, deadline, released, expected, doubtful, served, unused_at;
} sc_seat;

/* A claim on a cycle's room. The greater key wins. */
typedef struct {
    int64_t key;
    sc_seat *seat;
} sc_claim;

/* A reply that a message has called for. */
typedef struct {
    sc_time due;
    const sc_reply *reply;
    uint16_t place;
    uint8_t state;
    bool remote;
} sc_awaited;

typedef struct {
    uint8_t count, previous[SC_WORD_BYTES], words[SC_MOST_WORDS][SC_WORD_BYTES];
} sc_word_reader;

typedef struct {
    sc_seat *seats;
    sc_peer *peers;
    sc_claim *claims; /* most_grants and one more */
    sc_awaited *awaited;
} sc_master_storage;

#ifdef __cplusplus
}
#endif
#endif
