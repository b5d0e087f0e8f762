# The public interface is tested as a user links it; the others also see the core's headers.
foreach(test array_test c_test template_test core_test damage_test)
  add_executable(${test} ${test}.cpp)
  target_link_libraries(${test} PRIVATE plaice::plaice)
  add_test(NAME ${test} COMMAND ${test})
endforeach()
function(see_core target)
  target_link_libraries(${target} PRIVATE plaice_settings)
  target_compile_definitions(${target} PRIVATE Eigen=Eigen_plaice)
endfunction()
see_core(core_test)
see_core(damage_test)

# A processor that lacks an instruction set runs the best that it has.
foreach(isa baseline avx2)
  add_test(NAME core_test_${isa} COMMAND core_test)
  set_tests_properties(core_test_${isa} PROPERTIES ENVIRONMENT PLAICE_ISA=${isa})
endforeach()

if(PLAICE_SANITIZE MATCHES fuzzer)
  add_executable(fuzz_loader fuzz_loader.cpp)
  target_link_libraries(fuzz_loader PRIVATE plaice::plaice -fsanitize=fuzzer)
  see_core(fuzz_loader)
endif()
