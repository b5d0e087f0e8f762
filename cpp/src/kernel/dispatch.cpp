#include <cstdlib>
#include <string_view>

#include "kernel/kernels.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {

namespace baseline {
extern const Kernels kKernels;
}
namespace avx2 {
extern const Kernels kKernels;
}
namespace avx512 {
extern const Kernels kKernels;
}

namespace {

const Kernels& choose() {
  const char* setting = std::getenv("PLAICE_ISA");
  const std::string_view limit = setting && *setting ? setting : "avx512";
  if (limit != "baseline" && limit != "avx2" && limit != "avx512") {
    throw ModelError("PLAICE_ISA is \"", limit, "\"; it must be baseline, avx2 or avx512.");
  }
#ifdef PLAICE_X86_KERNELS
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool has_avx512 = has_avx2 && __builtin_cpu_supports("avx512f") &&
                          __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (has_avx512 && limit == "avx512") return avx512::kKernels;
  if (has_avx2 && limit != "baseline") return avx2::kKernels;
#endif
  return baseline::kKernels;
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

}  // namespace plaice::core
