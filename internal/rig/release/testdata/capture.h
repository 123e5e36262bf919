/* What the applications share: they read a capture on standard input, and print frames. */
#include <stdio.h>
#include <stdlib.h>

#include "ecu.h"

#if defined(SC_FD) && SC_FD
typedef sc_frame any_frame;
#else
typedef zs_frame any_frame; /* The first release has no sc_frame. */
#endif

/* Reads the next frame and its time since the first, and returns false at the end. */
static bool next(any_frame *frame, sc_microseconds *now)
{
    static unsigned long long first;
    unsigned long long time;
    unsigned long id;
    unsigned flags, size, byte;
    if (scanf("%llu %lx %x %u", &time, &id, &flags, &size) != 4 || size > sizeof frame->data)
        return false;
    *frame = (any_frame){.id = (uint32_t)id, .size = (uint8_t)size};
#if defined(SC_FD) && SC_FD
    frame->flags = (uint8_t)flags;
#endif
    for (unsigned i = 0; i < size && scanf("%2x", &byte) == 1; i++)
        frame->data[i] = (uint8_t)byte;
    first = first ? first : time;
    *now = (sc_microseconds)(time - first);
    return true;
}

static void print(const char *what, const any_frame *frame)
{
    printf("%s %08lX#", what, (unsigned long)frame->id);
#if defined(SC_FD) && SC_FD
    printf("#%X", (unsigned)frame->flags);
#endif
    for (unsigned i = 0; i < frame->size; i++)
        printf("%02X", frame->data[i]);
    printf("\n");
}

/* Prints how the node has fared, and returns the exit status. */
static int end(const sc_node *node)
{
    printf("end %d %lu\n", node->state == SC_SCHEDULED, (unsigned long)node->drops.invalid);
    return node->state == SC_LISTENING;
}
