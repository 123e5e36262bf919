// Package boot runs the C node bare-metal on QEMU's Cortex-M3, beside a master and a Go node on
// the virtual bus. Run it with make -C firmware test-boot.
package boot
