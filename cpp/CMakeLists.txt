file(GLOB core_sources CONFIGURE_DEPENDS src/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/isa_[a-z]+\\.cpp$")
add_library(plaice_core STATIC ${core_sources})
target_link_libraries(plaice_core PUBLIC plaice_settings)

# The numerical loops gain from -O3; the code that builds graphs only compiles slower.
file(GLOB numerical_sources src/sparse/*.cpp src/kernel/workspace.cpp src/fit/laplace.cpp)
if(NOT PLAICE_SANITIZE)
  set_source_files_properties(${numerical_sources} src/kernel/isa_loops.cpp src/kernel/isa_dense.cpp
                              PROPERTIES COMPILE_OPTIONS -O3)
endif()

function(add_instruction_set name)
  add_library(plaice_${name} OBJECT src/kernel/isa_loops.cpp src/kernel/isa_dense.cpp)
  target_link_libraries(plaice_${name} PRIVATE plaice_settings)
  target_compile_definitions(plaice_${name} PRIVATE PLAICE_ISA=${name} Eigen=Eigen_${name})
  # GCC 12 warns about its own AVX-512 headers.
  target_compile_options(plaice_${name} PRIVATE ${ARGN} -ffp-contract=fast
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized>")
  target_sources(plaice_core PRIVATE $<TARGET_OBJECTS:plaice_${name}>)
endfunction()

add_instruction_set(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  add_instruction_set(avx2 -mavx2 -mfma)
  add_instruction_set(avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mprefer-vector-width=512)
  target_compile_definitions(plaice_core PRIVATE PLAICE_X86_KERNELS)
endif()

if(PLAICE_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE plaice_core)
  # The bindings hold no numerical work, and optimising them would take a third of the build.
  target_compile_options(_core PRIVATE -O1)
  set_target_properties(_core PROPERTIES UNITY_BUILD ON)
  install(TARGETS _core DESTINATION plaice)
endif()
