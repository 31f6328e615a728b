cmake_minimum_required(VERSION 3.21)
file(STRINGS python/catchability/_version.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(catchability VERSION ${version} LANGUAGES CXX)

option(CATCHABILITY_OPENMP "Run batches on several threads, if OpenMP is found" ON)
option(CATCHABILITY_TESTS "Build the C++ tests" OFF)
option(CATCHABILITY_WERROR "Treat warnings in this project's own targets as errors" OFF)

add_library(catchability INTERFACE)
add_library(catchability::catchability ALIAS catchability)
target_include_directories(catchability INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_compile_features(catchability INTERFACE cxx_std_17)
# These keep the kernels in vector registers. Never add -ffast-math: they rely on exact rounding.
target_compile_options(catchability INTERFACE
  $<$<COMPILE_LANGUAGE:CXX>:-fno-math-errno -fno-trapping-math -ffp-contract=fast>)

# SKBUILD is also set when another Python package adds this one as a subdirectory.
if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  set(building_wheel TRUE)
endif()

if(building_wheel)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  # find_package would silently prefer a system Eigen to the pinned build requirement.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
    OUTPUT_VARIABLE bundled_eigen OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  target_include_directories(catchability SYSTEM INTERFACE "${bundled_eigen}")
else()
  find_package(Eigen3 3.4 REQUIRED NO_MODULE)
  target_link_libraries(catchability INTERFACE Eigen3::Eigen)
endif()

if(CATCHABILITY_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(catchability INTERFACE OpenMP::OpenMP_CXX)
    set(uses_openmp TRUE)
  endif()
endif()

function(catchability_own_target target)
  target_link_libraries(${target} PRIVATE catchability::catchability)
  # Threads belong to the loop over fits, not to Eigen's products inside it.
  target_compile_definitions(${target} PRIVATE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
  target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${CATCHABILITY_WERROR}>:-Werror>)
endfunction()

if(building_wheel)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  catchability_own_target(_core)
  target_compile_definitions(_core PRIVATE CATCHABILITY_EXTERN_KERNELS)
  target_precompile_headers(_core PRIVATE cpp/bindings/common.hpp <pybind11/stl.h>
    cpp/include/catchability/numerics/newton.hpp cpp/include/catchability/numerics/quadrature.hpp)
  # These share most of their templates, so they compile far sooner as one.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  set_source_files_properties(cpp/bindings/calibration.cpp cpp/bindings/calibration_study.cpp
    cpp/bindings/study.cpp cpp/bindings/numerics.cpp cpp/bindings/module.cpp
    PROPERTIES UNITY_GROUP calibration)
  # Compiling for this processor alone takes half the time, but the result is not portable.
  if("$ENV{CATCHABILITY_NATIVE}")
    try_run(lanes compiled "${PROJECT_BINARY_DIR}" "${PROJECT_SOURCE_DIR}/cpp/lane_count.cpp"
      CXX_STANDARD 17)
    if(compiled AND lanes MATCHES "^[248]$")
      target_compile_definitions(_core PRIVATE CATCHABILITY_LANES=${lanes})
    endif()
  endif()
  install(TARGETS _core DESTINATION catchability)
  install(DIRECTORY cpp/include/catchability "${bundled_eigen}/Eigen"
    DESTINATION catchability/include)
  install(DIRECTORY "${bundled_eigen}/unsupported/Eigen/src/AutoDiff"
    DESTINATION catchability/include/unsupported/Eigen/src)
  install(FILES "${bundled_eigen}/unsupported/Eigen/AutoDiff"
    DESTINATION catchability/include/unsupported/Eigen)
else()
  include(CMakePackageConfigHelpers)
  include(GNUInstallDirs)
  set(package_folder "${CMAKE_INSTALL_DATADIR}/cmake/catchability")
  install(DIRECTORY cpp/include/catchability DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  install(TARGETS catchability EXPORT catchability INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  install(EXPORT catchability NAMESPACE catchability:: FILE catchability-targets.cmake
    DESTINATION "${package_folder}")
  configure_file(cpp/catchability-config.cmake.in catchability-config.cmake @ONLY)
  # A program written against one release works with every later one.
  write_basic_package_version_file(catchability-config-version.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  install(FILES "${PROJECT_BINARY_DIR}/catchability-config.cmake"
    "${PROJECT_BINARY_DIR}/catchability-config-version.cmake" DESTINATION "${package_folder}")
endif()

if(CATCHABILITY_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
