/* Breaks the rule of servercan.h that its argument names, which an assertion must notice. */
#include <string.h>

#include "nodes.h"

static sc_node *node;

static bool reenter(void *context, const zs_frame *frame) { return context == NULL || sc_offer(node, frame) == SC_QUEUED; }

int main(int argc, char **argv)
{
    static n0_memory memory;
    const char *rule = argv[argc - 1];
    zs_frame frame = {N0_ID_URGENT, 0, {0}}, message;
    node = strcmp(rule, "start") == 0 ? &memory.node : n0_init(&memory, reenter, strcmp(rule, "overlap") == 0 ? &memory : NULL, 0, 0);
    sc_receive(node, &frame, 0, strcmp(rule, "differ") == 0 ? &frame : &message);
    sc_offer(node, &frame);
    sc_poll(node, 0);
    return 0;
}
