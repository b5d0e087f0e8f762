#pragma once

#include "api/access.hpp"

namespace plaice::core {

/// A call of the C interface that makes no sense as given.
class BadCall : public Error {
  using Error::Error;
};

/// A loaded model that is changed and fitted step by step, as the C interface does it.
class Session {
 public:
  explicit Session(Document document) : document_(std::move(document)) {}

  const Document& document() const { return document_; }
  bool is_changed() const {
    return !data_.empty() || !options_.start.empty() || !options_.fix.empty();
  }

  enum class Change { Data, Start, Fix };
  /// Data are checked only by the next fit, since two arrays may have to change together.
  void change(Change kind, const std::string& name, std::span<const double> values);
  void fit(Context& context);

  /// These two throw unless there is a fit of the present data and options.
  const Fit& result() const;
  const Fit& simulation(std::uint32_t seed, bool new_effects, Context& context);
  plaice::Objective& objective(int threads);

 private:
  std::shared_ptr<const Setup> setup(Context& context) const;

  Document document_;
  Values data_;
  plaice::Options options_;
  std::optional<plaice::Objective> objective_;
  std::optional<Fit> simulation_;
  std::pair<std::uint32_t, bool> simulation_key_;
};

}  // namespace plaice::core
