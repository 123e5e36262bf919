/* QEMU's board virt with a Cortex-A15. Interrupts stay masked: the timer's only ends a sleep. */
#include "virt.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define GIC_DISTRIBUTOR REGISTER(0x08000000)
#define GIC_ENABLE REGISTER(0x08000100)
#define GIC_PROCESSOR REGISTER(0x08010000)
#define GIC_PRIORITY_MASK REGISTER(0x08010004)
#define UART_DATA REGISTER(0x09000000)
#define UART_FLAGS REGISTER(0x09000018)
#define UART_CONTROL REGISTER(0x09000030)
#define PCI(slot, offset) REGISTER(0x3F000000 + ((slot) << 15) + (offset))

enum { TIMER_IRQ = 1 << 27 };
enum { UART_RX_EMPTY = 1 << 4, UART_TX_FULL = 1 << 5, UART_RUN = 0x301 };
enum { PCI_SLOTS = 32, PCI_ID = 0, PCI_COMMAND = 4, PCI_BAR0 = 0x10, PCI_BAR1 = 0x14, PCI_MEMORY_ON = 2 };
enum { PCI_WINDOW = 0x10000000, BAR_BYTES = 0x10000, CONTROLLER_BYTES = 0x4000 };

#define CTUCAN_CARD 0xFF001760u
#define PSCI_SYSTEM_OFF 0x84000008u

const ctucan_timing bus_timing = {{1, 39, 40, 20, 10}, {1, 7, 7, 5, 4}, 15};

extern char bss_start[], bss_end[];

void *memset(void *memory, int value, size_t size);
void *memcpy(void *to, const void *from, size_t size);
void reset(void);

__attribute__((used)) static void start(void)
{
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    UART_CONTROL = UART_RUN;
    GIC_ENABLE = TIMER_IRQ;
    GIC_PRIORITY_MASK = 0xFF;
    GIC_DISTRIBUTOR = 1;
    GIC_PROCESSOR = 1;
    run();
    __asm__ volatile("mov r0, %0; hvc #0" : : "r"(PSCI_SYSTEM_OFF) : "r0");
    for (;;)
        __asm__ volatile("wfi");
}

__attribute__((naked)) void reset(void) { __asm__("ldr r0, =stack_top; mov sp, r0; b start"); }

/* The compiler may call these, and there is no C library. */
void *memset(void *memory, int value, size_t size)
{
    for (volatile char *byte = memory; size > 0; size--)
        *byte++ = (char)value;
    return memory;
}

void *memcpy(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile char *)to)[i] = ((const char *)from)[i];
    return to;
}

static uint32_t counts_per_ms(void)
{
    uint32_t hertz;
    __asm__("mrc p15, 0, %0, c14, c0, 0" : "=r"(hertz));
    return hertz / 1000;
}

sc_microseconds micros(void)
{
    uint64_t count;
    __asm__ volatile("isb; mrrc p15, 1, %Q0, %R0, c14" : "=r"(count));
    return (sc_microseconds)(count / counts_per_ms() * 1000 + count % counts_per_ms() * 1000 / counts_per_ms());
}

void sleep_for(sc_microseconds time)
{
    uint32_t counts = (time < 1000 ? time : 1000) * counts_per_ms() / 1000;
    __asm__ volatile("mcr p15, 0, %0, c14, c3, 0; mcr p15, 0, %1, c14, c3, 1; isb; wfi" : : "r"(counts), "r"(1));
}

int uart_read(void) { return UART_FLAGS & UART_RX_EMPTY ? -1 : (int)(UART_DATA & 0xFF); }

void uart_write(char byte)
{
    while (UART_FLAGS & UART_TX_FULL)
        continue;
    UART_DATA = (uint8_t)byte;
}

void print(const char *text)
{
    while (*text != 0)
        uart_write(*text++);
}

void print_number(uint32_t number)
{
    if (number >= 10)
        print_number(number / 10);
    uart_write((char)('0' + number % 10));
}

/* No boot loader has given the cards their addresses. */
volatile uint32_t *find_controller(unsigned number)
{
    for (unsigned slot = 0, card = 0; slot < PCI_SLOTS; slot++) {
        if (PCI(slot, PCI_ID) != CTUCAN_CARD || card++ != number / 2)
            continue;
        uint32_t window = PCI_WINDOW + 2 * BAR_BYTES * slot;
        PCI(slot, PCI_BAR0) = window;
        PCI(slot, PCI_BAR1) = window + BAR_BYTES;
        PCI(slot, PCI_COMMAND) = PCI_MEMORY_ON;
        return &REGISTER(window + BAR_BYTES + number % 2 * CONTROLLER_BYTES);
    }
    return NULL;
}
