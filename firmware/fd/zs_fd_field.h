/* What zs_fd_message.c needs of zs_fd_field.c. An application includes only zs_fd.h. */
#ifndef ZS_FD_FIELD_H
#define ZS_FD_FIELD_H

#include <stdbool.h>
#include <stdint.h>

/* For each DLC, the bytes of the data field, and those of its body before the mark. */
extern const uint8_t zs_fd_sizes[16], zs_fd_capacities[16];

/* Writes the data field of a DLC from 1 to 15. It uses up the body. */
void zs_fd_pack(uint8_t *field, unsigned dlc, uint8_t *body);

/* Writes a field's body, and tells whether its blocks are valid and its mark is 0 or 1. */
bool zs_fd_unpack(uint8_t *body, unsigned dlc, const uint8_t *field);

#endif
