/* The node's frame type, which depends on one build option. Applications need only servercan.h. */
#ifndef SERVERCAN_FRAME_H
#define SERVERCAN_FRAME_H

#include "zs.h"

/* For CAN FD, define SC_FD as 1 for the library and the application, and compile the folder fd too. */
#ifndef SC_FD
#define SC_FD 0
#endif

#if SC_FD
#include "fd/zs_fd.h"

/* A classic frame has flags of 0, and an FD frame has ZS_FD_FDF. */
typedef zs_fd_frame sc_frame;

typedef union {
    zs_decoder classic;
    zs_fd_decoder fd;
} sc_decoder;

/* So a program does not link with a library that was built the other way. */
#define sc_init sc_init_fd
#else
typedef zs_frame sc_frame;
typedef zs_decoder sc_decoder;
#endif

#endif
