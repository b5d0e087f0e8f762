#pragma once

// The growth workload of ../workloads.py: 100,000 simulated lengths of 20,000 fish.

#include <plaice/plaice.hpp>
#include <random>

struct Growth {
  static constexpr int kFish = 20'000, kEach = 5;

  Growth() {
    std::mt19937 generator(1);
    std::normal_distribution normal;
    std::uniform_real_distribution uniform;
    for (int f = 0; f < kFish; ++f) {
      const double linf = 80 * exp(0.1 * normal(generator)),
                   k = 0.3 * exp(0.15 * normal(generator));
      for (double whole_age : {1, 2, 4, 6, 9}) {
        fish.push_back(f);
        age.push_back(whole_age + uniform(generator));
        length.push_back(linf * (1 - exp(-k * (age.back() + 0.5))) + 2 * normal(generator));
      }
    }
  }

  plaice::Model as_arrays() const {
    plaice::Model m;
    const auto log_linf = m.param("log_linf", 4.2), log_k = m.param("log_k", -1.0),
               t0 = m.param("t0", 0.0);
    const auto sd = exp(m.param("log_sd", {-2.0, -2.0, 1.0}));
    const auto u = m.random("u", {kFish}), v = m.random("v", {kFish});
    m.prior(u, plaice::Normal(0, sd[0]));
    m.prior(v, plaice::Normal(0, sd[1]));
    const auto linf = exp(log_linf + u), k = exp(log_k + v);
    const auto mean = linf[fish] * (1 - exp(-k[fish] * (plaice::Array(age) - t0)));
    m.observe("y", plaice::Normal(mean, sd[2]), length);
    return m;
  }

  template <class T>
  T operator()(plaice::Variables<T>& m) const {
    const T log_linf = m.param("log_linf", 4.2), log_k = m.param("log_k", -1.0),
            t0 = m.param("t0", 0.0);
    const plaice::Vector<T> sd = m.param_vector("log_sd", {-2.0, -2.0, 1.0}).array().exp();
    const plaice::Vector<T> u = m.random("u", kFish), v = m.random("v", kFish);
    T total = 0;
    for (int f = 0; f < kFish; ++f) {
      total += plaice::Normal(0, sd[0]).logpdf(u[f]);
      total += plaice::Normal(0, sd[1]).logpdf(v[f]);
    }
    for (std::size_t i = 0; i < fish.size(); ++i) {
      const T linf = exp(log_linf + u[fish[i]]), k = exp(log_k + v[fish[i]]);
      total += plaice::Normal(linf * (1 - exp(-k * (age[i] - t0))), sd[2]).logpdf(length[i]);
    }
    return total;
  }

  std::vector<int> fish;
  std::vector<double> age, length;
};
