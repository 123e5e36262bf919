/* A polled driver for the CTU CAN FD controller, through its registers. It is the example to copy
 * for another controller: keep this interface, and rewrite ctucan.c.
 *
 * It sends first in, first out, so the node's `controller` in the network file is fifo. It uses
 * no filter. Calls for one controller must not overlap. */
#ifndef CTUCAN_H
#define CTUCAN_H

#include "servercan.h"

enum { CTUCAN_BUFFERS = 4 };

/* A bit is 1 + propagation + phase1 + phase2 quanta, and a quantum is prescaler clock periods. */
typedef struct {
    uint8_t prescaler, propagation, phase1, phase2, jump;
} ctucan_bit;

typedef struct {
    ctucan_bit nominal, data;
    uint8_t second_sample; /* in clock periods after the transceiver's delay, for data above 1 Mbit/s; 0 for none */
} ctucan_timing;

/* All private. */
typedef struct {
    volatile uint32_t *registers;
    bool off;
    unsigned oldest, count; /* the transmit buffers in use, as a ring */
    sc_frame frames[CTUCAN_BUFFERS];
} ctucan;

typedef enum {
    CTUCAN_NOTHING,
    CTUCAN_RECEIVED, /* *frame is another's */
    CTUCAN_SENT,     /* *frame is one of ours, and has been on the wire */
    CTUCAN_MISSED,   /* frames were lost, before any that is reported from now on */
    CTUCAN_BUS_OFF,  /* the waiting frames are aborted, and the controller is asked to rejoin */
    CTUCAN_BUS_ON
} ctucan_event;

/* Resets the controller and joins the bus. Returns false if there is none at that address. */
bool ctucan_open(ctucan *can, volatile uint32_t *registers, const ctucan_timing *timing);

/* An sc_transmit, whose context is the ctucan. A buffer is free again once ctucan_next has reported its frame. */
bool ctucan_transmit(void *context, const sc_frame *frame);

/* Returns what has happened, one event in each call. A build without SC_FD skips FD frames. */
ctucan_event ctucan_next(ctucan *can, sc_frame *frame);

/* Tells a node that has the controller to itself of an event, and returns true if *message is
 * one for the application. brain.c does the same for a node with a master. */
static inline bool ctucan_tell(sc_node *node, ctucan_event event, const sc_frame *frame, sc_microseconds now, sc_frame *message)
{
    if (event == CTUCAN_MISSED)
        sc_missed(node);
    if (event == CTUCAN_BUS_OFF || event == CTUCAN_BUS_ON)
        sc_link(node, event == CTUCAN_BUS_ON, now);
    return event == CTUCAN_RECEIVED && sc_receive(node, frame, now, message);
}

#endif
