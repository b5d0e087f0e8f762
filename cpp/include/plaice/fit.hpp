#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "plaice/array.hpp"

namespace plaice {

#pragma GCC visibility push(default)

/// Numbers by name, in row-major order.
using Values = std::map<std::string, std::vector<double>>;

struct Options {
  /// One number serves for every element. In `fix`, NaN leaves an element free.
  Values start = {}, fix = {};
  /// Elements with equal labels share a value.
  std::map<std::string, std::vector<int>> tie = {};
  /// Parameters to integrate out.
  std::vector<std::string> reml = {};
  /// Adaptive Gauss-Hermite nodes in each dimension of a block of effects; 1 is Laplace's method.
  int quadrature = 1;
  /// 0 for all processors. The number changes no digit.
  int threads = 0;
  /// Called on the caller's thread, at the start and then up to 20 times a second. If it returns
  /// false, the fit throws Cancelled.
  std::function<bool(int evaluations, double nll)> progress = {};
};

/// docs/standard-errors.md explains these.
enum class ErrorKind { Prediction, Sampling, ZhengCadigan, Conditional };

/// Estimates and their errors. Nothing changes a fit, so threads may share it.
class Fit {
 public:
  /// Throws a FileError if the file holds only a model.
  static Fit load(const std::string& path);
  void save(const std::string& path) const;

  /// The negative marginal log-likelihood, with all constants.
  double nll() const;
  double aic() const;
  bool converged() const;
  /// What is wrong with the fit, in sentences.
  std::vector<std::string> diagnose() const;

  /// A named quantity as an expression, from which to write others.
  Array operator[](const std::string& name) const;
  std::vector<double> estimate(const Array& x) const;
  std::vector<double> estimate(const std::string& name) const { return estimate((*this)[name]); }
  /// By the delta method: 0 if fixed, NaN at a bound or if undetermined.
  std::vector<double> se(const Array& x, ErrorKind kind = ErrorKind::Prediction) const;
  std::vector<double> se(const std::string& name, ErrorKind kind = ErrorKind::Prediction) const {
    return se((*this)[name], kind);
  }
  /// The covariance of the flattened elements.
  std::vector<double> cov(const Array& x, ErrorKind kind = ErrorKind::Prediction) const;

  /// New observations and random effects, from the model's `prior` and `observe` statements.
  Values simulate(std::uint32_t seed, bool new_effects = true) const;
  /// A fit of other data, from these estimates. The options stay, and `fix` adds to the earlier
  /// one.
  Fit refit(const Values& data, const Values& start = {}, const Values& fix = {}) const;

 private:
  friend struct core::Access;
  struct State;
  explicit Fit(std::shared_ptr<const State> state) : state_(std::move(state)) {}

  std::shared_ptr<const State> state_;
};

/// What a fit minimises, on the parameters' unconstrained scale. Not for two threads at once.
class Objective {
 public:
  const std::vector<double>& start() const;
  std::vector<std::string> names() const;
  /// Infinity where it is not finite.
  double value(std::span<const double> x);
  double value_and_gradient(std::span<const double> x, std::span<double> gradient);

 private:
  friend struct core::Access;
  struct State;
  explicit Objective(std::shared_ptr<State> state) : state_(std::move(state)) {}

  std::shared_ptr<State> state_;
};

#pragma GCC visibility pop

}  // namespace plaice
