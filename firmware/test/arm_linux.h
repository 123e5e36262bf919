/* As much of a C library as driver.c needs to run under qemu-arm. */
#ifndef ARM_LINUX_H
#define ARM_LINUX_H

#include <stddef.h>

static long system_call(long number, long a, long b, long c)
{
    register long r0 __asm__("r0") = a, r1 __asm__("r1") = b, r2 __asm__("r2") = c, r7 __asm__("r7") = number;
    __asm__ volatile("svc 0" : "+r"(r0) : "r"(r1), "r"(r2), "r"(r7) : "memory");
    return r0;
}

static long read(int file, void *bytes, size_t size) { return system_call(3, file, (long)bytes, (long)size); }

static long write(int file, const void *bytes, size_t size) { return system_call(4, file, (long)bytes, (long)size); }

__attribute__((noreturn)) static void _exit(int status)
{
    for (;;)
        system_call(1, status, 0, 0);
}

int main(void);
void _start(void);
void _start(void) { _exit(main()); }

#endif
