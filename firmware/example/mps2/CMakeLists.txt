# A bare-metal C++ program for QEMU's mps2-an385, a Cortex-M3:
#
#   cmake -B build --toolchain cortex-m3.cmake && cmake --build build
#   qemu-system-arm -M mps2-an385 -display none -monitor none -serial stdio -kernel build/ecu
cmake_minimum_required(VERSION 3.21)
project(ecu LANGUAGES C CXX)

add_subdirectory(../.. servercan)

# An emulator can be held up as long as any program, hence the margin.
find_program(MSERVER mserver REQUIRED)
add_custom_command(OUTPUT ecu.h DEPENDS net.yaml
  COMMAND "${MSERVER}" export c "${CMAKE_CURRENT_SOURCE_DIR}/net.yaml" --node ecu --margin 2s -o ecu.h)

add_executable(ecu main.cpp board.c slcan.c ecu.h)
target_include_directories(ecu PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(ecu PRIVATE servercan::node gcc)
target_link_options(ecu PRIVATE -nostdlib -T "${CMAKE_CURRENT_SOURCE_DIR}/board.ld")

# The same node with a master on its controller.
add_custom_command(OUTPUT leader.h DEPENDS leader.yaml
  COMMAND "${MSERVER}" export c "${CMAKE_CURRENT_SOURCE_DIR}/leader.yaml" --node ecu --master --margin 2s -o leader.h)

add_executable(leader leader.c board.c slcan.c leader.h)
target_include_directories(leader PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(leader PRIVATE servercan::node gcc)
target_link_options(leader PRIVATE -nostdlib -T "${CMAKE_CURRENT_SOURCE_DIR}/board.ld")
