/* Arm's MPS2 board with the AN385 image. Interrupts stay masked: they only end a sleep. */
#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_INTERRUPTS REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define COUNTER REGISTER(0x40028018)
#define COUNTER_PRESCALE REGISTER(0x4002801C)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_CLEAR_PENDING REGISTER(0xE000E280)
#define INTERRUPT_STATE REGISTER(0xE000ED04)

enum { CLOCK_HZ = 25000000, BAUD = 1000000 };
enum { UART_TX = 1, UART_RX = 2, UART_RX_INTERRUPT = 8, UART_IRQ = 1 };
enum { SYSTICK_RUN = 7, SYSTICK_CLEAR_PENDING = 1 << 25 };

extern char bss_start[], bss_end[], stack_top[];

void reset(void)
{
    __asm__ volatile("cpsid i");
    for (volatile char *byte = bss_start; byte != bss_end; byte++)
        *byte = 0;
    COUNTER_PRESCALE = CLOCK_HZ / 1000000 - 1;
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = UART_TX | UART_RX | UART_RX_INTERRUPT;
    NVIC_ENABLE = UART_IRQ;
    SYSTICK_RELOAD = CLOCK_HZ / 1000 - 1;
    SYSTICK_CONTROL = SYSTICK_RUN;
    run();
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*start)(void);
} vectors = {stack_top, reset};

/* The compiler may call it, and there is no C library. */
void *memset(void *memory, int value, size_t size)
{
    for (volatile char *byte = memory; size > 0; size--)
        *byte++ = (char)value;
    return memory;
}

sc_microseconds micros(void) { return COUNTER; }

void doze(void)
{
    UART_INTERRUPTS = UART_RX;
    NVIC_CLEAR_PENDING = UART_IRQ;
    INTERRUPT_STATE = SYSTICK_CLEAR_PENDING;
    if (!(UART_STATE & UART_RX))
        __asm__ volatile("wfi");
}

int uart_read(void) { return UART_STATE & UART_RX ? (int)UART_DATA : -1; }

void uart_write(char byte)
{
    while (UART_STATE & UART_TX)
        continue;
    UART_DATA = (uint8_t)byte;
}
