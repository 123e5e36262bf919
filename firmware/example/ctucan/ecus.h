/* The two programs of net.yaml. Each step does what is due, and returns how long it can then sleep. */
#ifndef ECUS_H
#define ECUS_H

#include "virt.h"

enum { JOINTS = 3, COMMAND_BYTES = 24 };

bool start_brain(volatile uint32_t *controller);
sc_microseconds step_brain(void);
void report_brain(void);

bool start_joint(unsigned board, volatile uint32_t *controller);
sc_microseconds step_joint(unsigned board);

#endif
