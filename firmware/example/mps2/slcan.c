/* Data frames as slcan's lines: t, 3 digits of identifier (or T and 8), the DLC, the data and CR. */
#include "board.h"

static void write_hex(uint32_t value, unsigned digits)
{
    while (digits-- > 0)
        uart_write("0123456789ABCDEF"[value >> 4 * digits & 15]);
}

void slcan_open(void)
{
    for (const char *command = "S4\rO\r"; *command != 0; command++)
        uart_write(*command);
}

bool slcan_transmit(void *context, const zs_frame *frame)
{
    (void)context;
    bool extended = frame->id & ZS_EXTENDED;
    uart_write(extended ? 'T' : 't');
    write_hex(frame->id & ~ZS_EXTENDED, extended ? 8 : 3);
    write_hex(frame->size, 1);
    for (unsigned i = 0; i < frame->size; i++)
        write_hex(frame->data[i], 2);
    uart_write('\r');
    return true;
}

static uint32_t read_hex(const char *text, unsigned digits)
{
    uint32_t value = 0;
    for (; digits > 0; digits--, text++)
        value = value << 4 | (uint32_t)((*text > '9' ? *text + 9 : *text) & 15);
    return value;
}

static bool parse(const char *line, unsigned length, zs_frame *frame)
{
    unsigned digits = line[0] == 'T' ? 8 : 3;
    if ((line[0] != 't' && line[0] != 'T') || length < digits + 2)
        return false;
    frame->id = read_hex(line + 1, digits) | (line[0] == 'T' ? ZS_EXTENDED : 0);
    frame->size = (uint8_t)read_hex(line + 1 + digits, 1);
    if (frame->size > 8 || length != digits + 2 + 2 * frame->size)
        return false;
    for (unsigned i = 0; i < frame->size; i++)
        frame->data[i] = (uint8_t)read_hex(line + digits + 2 + 2 * i, 2);
    return true;
}

bool slcan_read(zs_frame *frame)
{
    static char line[32]; /* longer than any frame, so a line that is cut short is none */
    static unsigned length;
    for (int byte; (byte = uart_read()) >= 0;) {
        if (byte == '\r') {
            bool parsed = parse(line, length, frame);
            length = 0;
            if (parsed)
                return true;
        } else if (length < sizeof line) {
            line[length++] = (char)byte;
        }
    }
    return false;
}
