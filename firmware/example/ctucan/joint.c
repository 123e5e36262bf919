/* A joint, which reports the last command as its position. A real board would have one of these. */
#include "joint.h"
#include "ecus.h"

typedef struct {
    ctucan can;
    joint_memory memory;
    joint_ticks ticks;
    sc_node *node;
    sc_frame position;
} joint;

static joint joints[JOINT_BOARDS];

static void on_command(void *context, const sc_frame *command)
{
    joint *self = context;
    self->position = *command;
    self->position.id = joint_id_feedback(self->node);
}

static void on_tick(void *context, const sc_tick *tick)
{
    joint *self = context;
    const sc_frame log = {.id = joint_id_log(self->node), .size = 8, .data = {(uint8_t)tick->count}};
    if (self->position.size > 0)
        sc_offer(self->node, &self->position);
    if (tick->count % 10 == 0)
        sc_offer(self->node, &log);
}

bool start_joint(unsigned board, volatile uint32_t *controller)
{
    if (board >= JOINT_BOARDS)
        return false;
    joint *self = &joints[board];
    const sc_listener listener = {on_command, on_tick, self};
    self->node = joint_init(&self->memory, board, ctucan_transmit, &self->can, micros(), board);
    joint_listen(self->node, &self->ticks, &listener);
    return ctucan_open(&self->can, controller, &bus_timing);
}

sc_microseconds step_joint(unsigned board)
{
    joint *self = &joints[board];
    sc_frame frame, message;
    for (ctucan_event event; (event = ctucan_next(&self->can, &frame)) != CTUCAN_NOTHING;)
        ctucan_tell(self->node, event, &frame, micros(), &message);
    return sc_poll(self->node, micros());
}
