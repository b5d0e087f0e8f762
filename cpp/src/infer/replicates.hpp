#pragma once

#include "infer/quantity.hpp"
#include "infer/simulator.hpp"

namespace plaice::core {

/// Data sets simulated from a fit, which must outlive this. Replicate k has its own random stream,
/// so it is the same on any thread or machine, and its data are made again when they are needed.
class Replicates {
 public:
  Replicates(const Fit& fit, double seed, Context& context);

  /// The encoded estimates of one replicate: empty if it failed, and absent if it has not run.
  struct Outcome {
    std::optional<std::string> estimates;
    bool converged = false;
  };
  /// Fits replicates first, first + 1, ... on all threads. If that is interrupted, the outcomes
  /// hold those that had finished.
  void fit(int first, std::span<Outcome> outcomes, Context& context) const;

  enum class Measure { kEstimate, kTruth, kVariance, kWaldLimits };
  /// A row for each of the numbered replicates, NaN for one that failed. `z` is for the limits.
  std::vector<double> measure(std::span<const int> numbers, std::span<const std::string> estimates,
                              std::span<const Array> expressions, Measure measure, double z,
                              Context& context) const;

  /// For each of `count` replicates, the Newton step from the true parameters, on their natural
  /// scale. An exact likelihood's score has mean zero, so the steps' mean is the approximation's
  /// bias.
  std::vector<double> newton_steps(int count, std::span<const Array> expressions,
                                   Context& context) const;

 private:
  std::pair<std::shared_ptr<const Setup>, std::vector<double>> simulate(int number,
                                                                        Context& context) const;

  const Fit& fit_;
  double seed_;
  Simulator simulator_;
};

}  // namespace plaice::core
