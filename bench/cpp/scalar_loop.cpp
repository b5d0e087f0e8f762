// The growth workload as a scalar loop, recording included, beside its array form.

#include <cstdio>

#include "growth.hpp"
#include "timing.hpp"

int main() {
  const Growth growth;
  const auto fitted = [](const plaice::Model& model) {
    const plaice::Fit fit = model.fit({.threads = 1});
    for (const char* name : {"log_sd", "u", "v"}) fit.se(name);
    return fit.nll();
  };
  double array_nll = 0, loop_nll = 0;
  const double arrays = best_time(3, [&] { array_nll = fitted(growth.as_arrays()); });
  const double loop = best_time(3, [&] { loop_nll = fitted(plaice::record(growth)); });
  const double recording = best_time(3, [&] { plaice::record(growth); });
  std::printf("arrays %.3f s, loop %.3f s (%.3f s of it recording): %.2f times as long\n", arrays,
              loop, recording, loop / arrays);
  return std::abs(array_nll - loop_nll) > 1e-6;
}
