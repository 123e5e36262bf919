# The C node as the library servercan::node, as an ESP-IDF component or as a Zephyr module.
file(GLOB servercan_sources "${CMAKE_CURRENT_LIST_DIR}/*.c")

if(ZEPHYR_CURRENT_MODULE_DIR)
  zephyr_library_named(servercan)
  zephyr_library_sources(${servercan_sources})
  zephyr_include_directories("${CMAKE_CURRENT_LIST_DIR}")
  return()
endif()

if(ESP_PLATFORM)
  idf_component_register(SRCS ${servercan_sources} INCLUDE_DIRS .)
  return()
endif()

cmake_minimum_required(VERSION 3.16)
project(servercan LANGUAGES C)

add_library(servercan STATIC ${servercan_sources})
add_library(servercan::node ALIAS servercan)
target_include_directories(servercan PUBLIC "${CMAKE_CURRENT_LIST_DIR}")
target_compile_features(servercan PUBLIC c_std_99)
