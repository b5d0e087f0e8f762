// The C interface: its results, its statuses, and handles on separate threads.

#include <plaice/plaice.h>

#include <thread>

#include "expect.hpp"
#include "models.hpp"

namespace {

using Handle = std::unique_ptr<plaice_handle, void (*)(plaice_handle*)>;

Handle loaded(const char* path) {
  Handle handle(plaice_new(), plaice_free);
  expect(plaice_load(handle.get(), path) == PLAICE_OK);
  return handle;
}

void fits_and_refits() {
  const Handle handle = loaded("c_test.plaice");
  plaice_handle* h = handle.get();
  double value, gradient, three[3] = {4, 6, NAN}, again[3];
  size_t count, rank;
  const char* name;
  expect(!plaice_name_count(h, &count) && count == 4 && !plaice_name(h, 3, &name));
  expect_text(name, "twice");
  expect(!plaice_shape(h, "u", &rank, &count, 1) && rank == 1 && count == 3);
  expect(!plaice_objective_size(h, &count) && count == 1 && !plaice_objective_start(h, again, 1));
  expect(!plaice_objective(h, again, 1, &value, &gradient));
  expect_near(value, 1.25 + 1.5 * std::log(4 * M_PI), 1e-14);
  expect_near(gradient, -1.5, 1e-14);

  expect(!plaice_set_data(h, "y", three, 3) && !plaice_fit(h) &&
         !plaice_estimate(h, "mu", &value, 1));
  expect_near(value, 5, 1e-7);
  expect(!plaice_se(h, "twice", &value, 1));
  expect_near(value, 2, 1e-6);

  expect(!plaice_simulate(h, 1, 1, "y", three, 3) && !plaice_simulate(h, 2, 1, "y", again, 3));
  expect(three[0] != again[0] && std::isnan(three[2]));
  expect(!plaice_simulate(h, 1, 1, "y", again, 3) && three[0] == again[0]);

  value = 4;
  expect(!plaice_fix(h, "mu", &value, 1) && !plaice_fit(h) && !plaice_save(h, "c_test_fit.plaice"));
  expect(!plaice_nll(loaded("c_test_fit.plaice").get(), &value));
  expect_near(value, 1 + std::log(4 * M_PI), 1e-14);
}

void reports_every_failure() {
  const Handle handle(plaice_new(), plaice_free);
  plaice_handle* h = handle.get();
  const auto fails = [h](plaice_status found, plaice_status wanted, const char* part,
                         int line = __builtin_LINE()) {
    expect(found == wanted, line);
    expect_text(plaice_message(h), part, line);
  };
  double values[3] = {1, INFINITY, 3};
  expect(plaice_fit(nullptr) == PLAICE_BAD_CALL);
  fails(plaice_fit(h), PLAICE_BAD_CALL, "plaice_load");
  fails(plaice_load(h, nullptr), PLAICE_BAD_CALL, "path");
  fails(plaice_load(h, "absent.plaice"), PLAICE_FILE_ERROR, "absent.plaice");
  expect(!plaice_load(h, "c_test.plaice"));
  fails(plaice_load_bytes(h, "a,b\n1,2\n", 8), PLAICE_FILE_ERROR, "not a plaice model file");
  fails(plaice_nll(h, values), PLAICE_BAD_CALL, "no fit yet");
  expect(!plaice_fit(h));
  fails(plaice_estimate(h, "u", values, 2), PLAICE_BAD_CALL, "3 elements");
  fails(plaice_estimate(h, "v", values, 3), PLAICE_MODEL_ERROR, "Nothing is named");
  fails(plaice_set_data(h, "u", values, 3), PLAICE_MODEL_ERROR, "not an observation");
  expect(!plaice_set_data(h, "y", values, 3));
  fails(plaice_estimate(h, "mu", values, 1), PLAICE_BAD_CALL, "has changed");
  fails(plaice_save(h, "c_test_fit.plaice"), PLAICE_BAD_CALL, "has changed");
  fails(plaice_fit(h), PLAICE_DATA_ERROR, "y[1] is inf");

  values[0] = values[1] = values[2] = NAN;
  int calls = 0;
  expect(!plaice_set_data(h, "y", values, 3));
  expect(!plaice_set_progress(
      h, [](int, double, void* count) { return ++*static_cast<int*>(count); }, &calls));
  fails(plaice_fit(h), PLAICE_CANCELLED, "cancelled");
  expect(calls == 1 && !plaice_set_progress(h, nullptr, nullptr));
  fails(plaice_fit(h), PLAICE_NOT_CONVERGED, "mu");
}

/// Long enough that each handle's fit has workers of its own.
void serves_threads_apart() {
  constexpr int kCount = 40'000;
  plaice::Model m;
  const plaice::Array u = m.random("u", {kCount}), mean = m.param("mean", 0.0);
  m.prior(u, plaice::Normal(0, 0.1));
  m.observe("y", plaice::Poisson(exp(mean + u)), Eigen::ArrayXd::LinSpaced(kCount, 0, 5).floor());
  const plaice::Fit shared = m.fit({.threads = 1});
  m.save("c_test_long.plaice");
  std::vector<std::thread> threads;
  for (int count : {1, 2, 3}) {
    threads.emplace_back([&, count] {
      const Handle handle = loaded("c_test_long.plaice");
      double se = 0;
      expect(!plaice_set_threads(handle.get(), count) && !plaice_fit(handle.get()));
      expect(!plaice_se(handle.get(), "mean", &se, 1) && se == shared.se("mean")[0]);
    });
  }
  for (std::thread& thread : threads) thread.join();
}

}  // namespace

int main() {
  three_effects().save("c_test.plaice");
  fits_and_refits();
  reports_every_failure();
  serves_threads_apart();
  return failures > 0;
}
