/* The node "ecu" of net.yaml on Linux, with a CAN socket in place of a controller. It prints each
 * request, answers it with its bytes inverted, and sends a counter as a heartbeat. */
#define _DEFAULT_SOURCE
#include <errno.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#include <linux/can.h>

#include "ecu.h"

enum { HEARTBEAT_US = 100000 };

static void fail(const char *what)
{
    perror(what);
    exit(1);
}

static sc_microseconds micros(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000 + (uint32_t)(now.tv_nsec / 1000);
}

typedef struct {
    int socket;
    bool full; /* it has refused a frame */
} controller;

static int open_can(const char *name)
{
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(name)};
    if (address.can_ifindex == 0)
        fail(name);
    int can = socket(AF_CAN, SOCK_RAW, CAN_RAW);
    if (can < 0 || bind(can, (struct sockaddr *)&address, sizeof address) < 0)
        fail(name);
    return can;
}

static bool transmit(void *context, const zs_frame *frame)
{
    controller *can = context;
    struct can_frame raw = {.can_id = frame->id, .can_dlc = frame->size};
    memcpy(raw.data, frame->data, frame->size);
    can->full = send(can->socket, &raw, sizeof raw, MSG_DONTWAIT) < 0;
    if (can->full && errno != EAGAIN && errno != ENOBUFS)
        fail("send");
    return !can->full;
}

static bool receive(const controller *can, zs_frame *frame)
{
    struct can_frame raw;
    if (recv(can->socket, &raw, sizeof raw, MSG_DONTWAIT) < 0) {
        if (errno != EAGAIN)
            fail("receive");
        return false;
    }
    frame->id = raw.can_id;
    frame->size = raw.can_dlc;
    memcpy(frame->data, raw.data, sizeof raw.data);
    return true;
}

static void answer(sc_node *node, const zs_frame *request)
{
    zs_frame message = {ECU_ID_ANSWER, request->size, {0}};
    printf("%03X#", (unsigned)request->id);
    for (unsigned i = 0; i < request->size; i++) {
        printf("%02X", request->data[i]);
        message.data[i] = (uint8_t)~request->data[i];
    }
    printf("\n");
    if (sc_offer(node, &message) != SC_QUEUED)
        fprintf(stderr, "the queue is full: an answer is dropped\n");
}

int main(int argc, char **argv)
{
    static const char *const states[] = {"joining", "scheduled", "mismatched", "no master", "link down"};
    static ecu_memory memory;
    if (argc != 2) {
        fprintf(stderr, "usage: %s INTERFACE\n", argv[0]);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    controller can = {open_can(argv[1]), false};
    sc_node *node = ecu_init(&memory, transmit, &can, micros(), micros());
    zs_frame frame, message, heartbeat = {ECU_ID_HEARTBEAT, 1, {0}};
    sc_microseconds last_beat = micros();

    for (int shown = -1;;) {
        while (receive(&can, &frame))
            if (sc_receive(node, &frame, micros(), &message) && message.id == ECU_ID_REQUEST)
                answer(node, &message);
        sc_microseconds now = micros();
        if (now - last_beat >= HEARTBEAT_US) {
            last_beat = now;
            heartbeat.data[0]++;
            sc_offer(node, &heartbeat);
        }
        sc_microseconds wait = sc_poll(node, now), to_beat = HEARTBEAT_US - (now - last_beat);
        if (node->state != shown)
            puts(states[shown = node->state]);

        /* A CAN socket does not tell when the interface's queue has room again. */
        wait = can.full ? 1 : wait < to_beat ? wait : to_beat;
        struct pollfd readable = {.fd = can.socket, .events = POLLIN};
        poll(&readable, 1, (int)((wait + 999) / 1000));
    }
}
