# The C node and master as the library servercan::node, as a Zephyr module or as an ESP-IDF component.
# CAN FD is the option SERVERCAN_FD, or CONFIG_SERVERCAN_FD in Kconfig.
file(GLOB servercan_sources "${CMAKE_CURRENT_LIST_DIR}/*.c" "${CMAKE_CURRENT_LIST_DIR}/master/*.c")
set(servercan_definitions SC_FD=0)
if(SERVERCAN_FD OR CONFIG_SERVERCAN_FD)
  file(GLOB servercan_fd_sources "${CMAKE_CURRENT_LIST_DIR}/fd/*.c")
  list(APPEND servercan_sources ${servercan_fd_sources})
  set(servercan_definitions SC_FD=1)
endif()

if(ZEPHYR_CURRENT_MODULE_DIR)
  zephyr_library_named(servercan)
  zephyr_library_sources(${servercan_sources})
  zephyr_include_directories("${CMAKE_CURRENT_LIST_DIR}")
  zephyr_compile_definitions(${servercan_definitions})
  return()
endif()

if(ESP_PLATFORM)
  idf_component_register(SRCS ${servercan_sources} INCLUDE_DIRS .)
  target_compile_definitions(${COMPONENT_LIB} PUBLIC ${servercan_definitions})
  return()
endif()

cmake_minimum_required(VERSION 3.16)
project(servercan LANGUAGES C)
option(SERVERCAN_FD "Build the node for CAN FD" OFF)

add_library(servercan STATIC ${servercan_sources})
add_library(servercan::node ALIAS servercan)
target_include_directories(servercan PUBLIC "${CMAKE_CURRENT_LIST_DIR}")
target_compile_definitions(servercan PUBLIC ${servercan_definitions})
target_compile_features(servercan PUBLIC c_std_99)
