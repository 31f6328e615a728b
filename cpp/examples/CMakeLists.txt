# A project of its own, which uses catchability as any other would.
cmake_minimum_required(VERSION 3.21)
project(catchability_examples LANGUAGES CXX)

option(FROM_SOURCE "Use the surrounding checkout, not an installed package" OFF)
if(FROM_SOURCE)
  add_subdirectory(../.. catchability)
else()
  find_package(catchability REQUIRED)
endif()

add_library(table OBJECT table.cpp)
target_link_libraries(table PUBLIC catchability::catchability)

foreach(name calibration capture longline availability derivatives)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE table)
endforeach()
