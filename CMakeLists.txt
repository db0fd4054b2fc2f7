# Finds a site's MPI, PETSc and HDF5, and has cargo build against them. See docs/install.md.
#
#   cmake -B build && cmake --build build && ctest --test-dir build && cmake --install build --prefix DIR
cmake_minimum_required(VERSION 3.18)
project(imexbh LANGUAGES C)
include(CTest)
include(GNUInstallDirs)

set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "PETSc's prefix or source tree; empty to ask pkg-config")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "The build within PETSC_DIR, if that is a source tree")
set(HDF5_ROOT "" CACHE PATH "HDF5's prefix; empty for HDF5_ROOT or HDF5_DIR of the environment, PETSc's, or pkg-config's")
set(CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")

find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "cargo is missing. Install Rust from https://rustup.rs, which needs no root, or load its module.")
endif()
find_package(PkgConfig REQUIRED)

# Asks pkg-config afresh, so that a corrected prefix takes effect. An empty answer means not found.
function(pkg_config result)
  execute_process(COMMAND "${PKG_CONFIG_EXECUTABLE}" ${ARGN}
    OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${result} "${answer}" PARENT_SCOPE)
endfunction()

# What cargo's build scripts read. It is fixed here, so that a build does not depend on the shell it runs in.
set(unset_variables)
set(variables)

if(PETSC_DIR)
  set(petsc_prefix "${PETSC_DIR}/${PETSC_ARCH}")
  if(NOT EXISTS "${petsc_prefix}/lib/pkgconfig/PETSc.pc")
    message(FATAL_ERROR "There is no lib/pkgconfig/PETSc.pc in ${petsc_prefix}. Correct PETSC_DIR and PETSC_ARCH.")
  endif()
  set(ENV{PKG_CONFIG_PATH} "${petsc_prefix}/lib/pkgconfig:$ENV{PKG_CONFIG_PATH}")
  list(APPEND variables "PETSC_DIR=${PETSC_DIR}" "PETSC_ARCH=${PETSC_ARCH}")
else()
  list(APPEND unset_variables --unset=PETSC_DIR --unset=PETSC_ARCH)
endif()
pkg_config(petsc_version --modversion PETSc)
pkg_config(petsc_libdir --variable=libdir PETSc)
if(NOT petsc_version)
  message(FATAL_ERROR "PETSc is missing. Install libpetsc-real-dev, load its module, or set PETSC_DIR and PETSC_ARCH.")
endif()
message(STATUS "Found PETSc: ${petsc_libdir} (found version \"${petsc_version}\")")

# The program must use the MPI that PETSc was built with.
if(NOT MPI_C_COMPILER AND DEFINED ENV{MPICC})
  set(MPI_C_COMPILER "$ENV{MPICC}")
elseif(NOT MPI_C_COMPILER AND PETSC_DIR AND EXISTS "${petsc_prefix}/bin/mpicc")
  set(MPI_HOME "${petsc_prefix}")
endif()
find_package(MPI REQUIRED COMPONENTS C)
list(APPEND variables "MPICC=${MPI_C_COMPILER}")

foreach(prefix "$ENV{HDF5_ROOT}" "$ENV{HDF5_DIR}" "${petsc_prefix}")
  if(NOT HDF5_ROOT AND prefix AND EXISTS "${prefix}/include/H5pubconf.h")
    set(HDF5_ROOT "${prefix}")
  endif()
endforeach()
if(HDF5_ROOT AND EXISTS "${HDF5_ROOT}/include/H5pubconf.h" AND EXISTS "${HDF5_ROOT}/lib")
  set(hdf5_libdir "${HDF5_ROOT}/lib")
  list(APPEND variables "HDF5_DIR=${HDF5_ROOT}")
else()
  if(HDF5_ROOT AND NOT EXISTS "${HDF5_ROOT}/lib64/pkgconfig/hdf5.pc")
    message(FATAL_ERROR "There is no HDF5 in ${HDF5_ROOT}. Set HDF5_ROOT to the folder that holds include/ and lib/.")
  elseif(HDF5_ROOT)
    set(ENV{PKG_CONFIG_PATH} "${HDF5_ROOT}/lib64/pkgconfig:$ENV{PKG_CONFIG_PATH}")
  endif()
  pkg_config(hdf5_flags --libs hdf5)
  if(NOT hdf5_flags)
    message(FATAL_ERROR "HDF5 is missing. Install libhdf5-mpi-dev, load its module, or set HDF5_ROOT.")
  endif()
  pkg_config(hdf5_libdir --variable=libdir hdf5)
  if(NOT hdf5_libdir AND hdf5_flags MATCHES "-L([^ ]+)")
    set(hdf5_libdir "${CMAKE_MATCH_1}")
  endif()
  list(APPEND unset_variables --unset=HDF5_DIR)
endif()
message(STATUS "Found HDF5: ${hdf5_libdir}")

foreach(name PKG_CONFIG_PATH LIBCLANG_PATH)
  if(DEFINED ENV{${name}})
    list(APPEND variables "${name}=$ENV{${name}}")
  endif()
endforeach()

# With these run paths the installed program finds its libraries without any module loaded.
set(library_folders ${petsc_libdir} ${hdf5_libdir})
foreach(library ${MPI_C_LIBRARIES})
  get_filename_component(folder "${library}" DIRECTORY)
  list(APPEND library_folders "${folder}")
endforeach()
list(REMOVE_ITEM library_folders "" ${CMAKE_C_IMPLICIT_LINK_DIRECTORIES})
list(REMOVE_DUPLICATES library_folders)
list(TRANSFORM library_folders PREPEND "-Clink-arg=-Wl,-rpath," OUTPUT_VARIABLE run_paths)

set(program "${PROJECT_BINARY_DIR}/imexbh")
add_custom_target(program ALL
  COMMAND "${CMAKE_COMMAND}" -E env ${unset_variables} ${variables}
    "${CARGO}" rustc --release --locked --bin imexbh --target-dir "${CARGO_TARGET_DIR}" -- ${run_paths}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${CARGO_TARGET_DIR}/release/imexbh" "${program}"
  BYPRODUCTS "${program}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building imexbh with cargo"
  USES_TERMINAL VERBATIM)

install(PROGRAMS "${program}" TYPE BIN)
install(DIRECTORY inputs slurm DESTINATION "${CMAKE_INSTALL_DATADIR}/imexbh" USE_SOURCE_PERMISSIONS)
install(DIRECTORY docs/ TYPE DOC)
install(FILES LICENSE-APACHE LICENSE-MIT TYPE DOC)

if(BUILD_TESTING)
  # A short evolution on two ranks, through the initial-data solve and the implicit steps.
  set(smoke "${PROJECT_BINARY_DIR}/smoke")
  add_test(NAME clean COMMAND "${CMAKE_COMMAND}" -E rm -rf "${smoke}")
  add_test(NAME smoke COMMAND "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} 2 ${MPIEXEC_PREFLAGS} "${program}"
    run "${PROJECT_SOURCE_DIR}/inputs/quickstart.yaml" --output "${smoke}" --set time.end=2)
  set_tests_properties(clean PROPERTIES FIXTURES_SETUP fresh_folder)
  set_tests_properties(smoke PROPERTIES FIXTURES_REQUIRED fresh_folder TIMEOUT 300 ENVIRONMENT
    "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1")
endif()
