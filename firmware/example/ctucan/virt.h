/* What the example needs of QEMU's board virt, with -M virt,highmem=off -cpu cortex-a15. */
#ifndef VIRT_H
#define VIRT_H

#include "ctucan.h"

/* The program, which reset calls. The board turns off when it returns. */
void run(void);

sc_microseconds micros(void);

/* Sleeps for that time, but for a millisecond at most. */
void sleep_for(sc_microseconds time);

/* Returns -1 if no byte waits. */
int uart_read(void);
void uart_write(char byte);
void print(const char *text);
void print_number(uint32_t number);

/* Returns the registers of a controller, or NULL. Each ctucan_pci card has two. */
volatile uint32_t *find_controller(unsigned number);

/* 1 Mbit/s and 5 Mbit/s from a clock of 100 MHz. QEMU ignores it. */
extern const ctucan_timing bus_timing;

#endif
