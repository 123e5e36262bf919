/* What the example needs of its board, and of an slcan adapter on the board's UART. */
#ifndef BOARD_H
#define BOARD_H

#include "servercan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The program, which reset calls. */
void run(void);

sc_microseconds micros(void);

/* Sleeps until a byte comes, or for at most a millisecond. */
void doze(void);

/* Returns -1 if no byte waits. */
int uart_read(void);
void uart_write(char byte);

/* Joins the bus at 125 kbit/s. */
void slcan_open(void);
bool slcan_read(zs_frame *frame);
bool slcan_transmit(void *context, const zs_frame *frame);

#ifdef __cplusplus
}
#endif
#endif
