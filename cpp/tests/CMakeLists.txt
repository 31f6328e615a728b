find_package(doctest REQUIRED)

add_library(test_main OBJECT main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)

# One program a folder.
file(GLOB entries LIST_DIRECTORIES true RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS *)
foreach(folder IN LISTS entries)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/test_*.cpp")
  if(sources)
    add_executable(test_${folder} ${sources})
    target_link_libraries(test_${folder} PRIVATE test_main)
    catchability_own_target(test_${folder})
    add_test(NAME ${folder} COMMAND test_${folder})
  endif()
endforeach()
