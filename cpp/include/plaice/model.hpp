#pragma once

#include <limits>
#include <optional>

#include "plaice/distribution.hpp"
#include "plaice/fit.hpp"

namespace plaice {

#pragma GCC visibility push(default)

struct Bounds {
  Array lower = -std::numeric_limits<double>::infinity();
  Array upper = std::numeric_limits<double>::infinity();
};

/// Parameters, random effects and data, and the densities that link them, as in Python.
/// One thread at a time may add to a model or write expressions in its variables.
class Model {
 public:
  Model();
  Model(Model&&) noexcept;
  Model& operator=(Model&&) noexcept;
  ~Model();

  /// The model in a file, which may also hold a fit.
  static Model load(const std::string& path);
  void save(const std::string& path) const;

  /// Fixed effects to estimate, shaped as `start`.
  Array param(const std::string& name, const Array& start, const Bounds& bounds = {});
  Array correlation(const std::string& name, int size);
  /// Random effects, which are integrated out.
  Array random(const std::string& name, const Shape& shape, const Array& start = 0.0);
  /// An array that `refit` may replace.
  Array data(const std::string& name, const Array& values);

  void prior(const Array& effects, const Distribution& distribution);
  /// NaN is a missing value. Weights multiply each log density.
  void observe(const std::string& name, const Distribution& distribution, const Array& values,
               const std::optional<Array>& weights = {});
  /// Any other term of the log density. An array is summed.
  void add(const Array& log_density);
  void report(const std::string& name, const Array& expression);

  Array operator[](const std::string& name) const;

  /// A fit that did not converge is returned: ask it.
  Fit fit(const Options& options = {}) const;
  Objective objective(const Options& options = {}) const;

 private:
  friend struct core::Access;
  struct State;

  std::unique_ptr<State> state_;
};

#pragma GCC visibility pop

}  // namespace plaice
