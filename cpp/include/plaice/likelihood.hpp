#pragma once

// A joint log-likelihood as a template over its scalar type, with ordinary loops:
//
//   template <class T> T operator()(plaice::Variables<T>& v) const;

#include "plaice/detail/eigen.hpp"
#include "plaice/model.hpp"

namespace plaice {

template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

#pragma GCC visibility push(default)

struct Evaluation {
  double log_likelihood = 0;
  Values reports;
};

namespace core {

/// Gives a likelihood its variables as Reals, and makes a model of what it does with them.
class Recording {
 public:
  Recording();
  std::vector<Real> elements(const std::string& name, const plaice::Array& variable);
  void report(const std::string& name, const plaice::Array& x) { reports_.emplace_back(name, x); }
  plaice::Model finish(const Real& log_likelihood);

  plaice::Model model;

 private:
  std::shared_ptr<Graph> graph_;
  std::vector<std::pair<std::string, plaice::Array>> reports_;
};

/// Gives a likelihood its variables as numbers: those given, or else their starts.
class Evaluating {
 public:
  explicit Evaluating(const Values& given) : unused_(given) {}
  std::vector<double> elements(const std::string& name, const plaice::Array& variable);
  void report(const std::string& name, const plaice::Array& x);
  Evaluation finish(double log_likelihood);

  plaice::Model model;

 private:
  Values unused_, reports_;
};

}  // namespace core

#pragma GCC visibility pop

/// Declares a likelihood's variables, and takes its reports. T is Real or double.
template <class T>
class Variables {
  using Source = std::conditional_t<std::is_same_v<T, Real>, core::Recording, core::Evaluating>;

 public:
  explicit Variables(Source& source) : source_(source) {}

  T param(const std::string& name, double start, const Bounds& bounds = {}) {
    return vector(name, source_.model.param(name, start, bounds))[0];
  }
  Vector<T> param_vector(const std::string& name, const Array& start, const Bounds& bounds = {}) {
    return vector(name, source_.model.param(name, start, bounds));
  }
  Matrix<T> correlation(const std::string& name, int size) {
    return matrix(name, source_.model.correlation(name, size));
  }
  Vector<T> random(const std::string& name, int size, const Array& start = 0.0) {
    return vector(name, source_.model.random(name, {size}, start));
  }
  Matrix<T> random_matrix(const std::string& name, int rows, int columns,
                          const Array& start = 0.0) {
    return matrix(name, source_.model.random(name, {rows, columns}, start));
  }
  /// Values that `refit` may replace. Other data can stay plain doubles.
  Vector<T> data(const std::string& name, const Array& values) {
    return vector(name, source_.model.data(name, values));
  }
  /// A scalar, vector or matrix of T, for which fits give estimates and errors.
  void report(const std::string& name, const Array& x) { source_.report(name, x); }

 private:
  Vector<T> vector(const std::string& name, const Array& variable) {
    const std::vector<T> elements = source_.elements(name, variable);
    return Vector<T>::Map(elements.data(), variable.size());
  }
  Matrix<T> matrix(const std::string& name, const Array& variable) {
    return vector(name, variable).reshaped(variable.shape()[1], variable.shape()[0]).transpose();
  }

  Source& source_;
};

/// Runs the likelihood once with T = Real, and turns its loops into arrays.
Model record(const auto& likelihood) {
  core::Recording recording;
  Variables<Real> variables(recording);
  return recording.finish(likelihood(variables));
}

/// Runs the likelihood with T = double. A variable that is not in `values` is at its start.
Evaluation evaluate(const auto& likelihood, const Values& values = {}) {
  core::Evaluating evaluating(values);
  Variables<double> variables(evaluating);
  return evaluating.finish(likelihood(variables));
}

}  // namespace plaice
