#include "distribution/univariate.hpp"

namespace plaice::core {
namespace {

class Univariate : public Family {
  using enum Formulas::Support;

 public:
  explicit Univariate(Formulas formulas)
      : Family(formulas.name, formulas.parameters), formulas_(std::move(formulas)) {}

  bool is_discrete(const Distribution&) const override {
    return formulas_.support == Count || formulas_.support == CountToFirstArgument;
  }

  Array possible(const Distribution& d, const Array& x) const override {
    return density::in_support(formulas_.support, x, d.arguments[0]);
  }

  std::string support(const Distribution&) const override {
    constexpr const char* kWords[] = {"finite",
                                      "positive and finite",
                                      "zero or more, and finite",
                                      "strictly between 0 and 1",
                                      "whole numbers from 0 up",
                                      "whole numbers from 0 to n"};
    return kWords[static_cast<int>(formulas_.support)];
  }

  Array log_density(const Distribution& d, const Array& x) const override {
    return formulas_.log_density(x, d.arguments);
  }

  Array log_mass(const Distribution& d, const Array& x) const override {
    if (!formulas_.has_zeros) return Family::log_mass(d, x);
    return where(equal(x, 0.0), log_density(d, x.constant(0)), -math::kInfinity);
  }

  Array log_tail(const Distribution& d, const Array& given, Tail tail) const override {
    const bool upper = tail == Tail::AtLeast || tail == Tail::Above;
    const bool cuts_below =
        tail == Tail::Below || tail == Tail::AtLeast;  // x goes with the upper part
    const Array x = !is_discrete(d) ? given : cuts_below ? -floor(-given) - 1.0 : floor(given);

    const bool zero_counts = is_discrete(d) || (formulas_.has_zeros && !cuts_below);
    const Array none_below = formulas_.support == Real ? equal(x, -math::kInfinity)
                             : zero_counts             ? less(x, 0.0)
                                                       : less_equal(x, 0.0);
    const Array top = formulas_.support == CountToFirstArgument
                          ? d.arguments[0]
                          : x.constant(formulas_.support == Unit ? 1 : math::kInfinity);
    const Array inside = formulas_.log_tail(x, d.arguments, upper);
    return where(none_below, upper ? 0 : -math::kInfinity,
                 where(less_equal(top, x), upper ? -math::kInfinity : 0, inside));
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    return formulas_.draw ? formulas_.draw(d.arguments, noise, current.shape())
                          : draw_by_inversion(d, current.shape(), noise);
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array& x) const override {
    return formulas_.moments ? formulas_.moments(d.arguments) : Family::moments(d, x);
  }

 private:
  Formulas formulas_;
};

}  // namespace

std::unique_ptr<const Family> univariate(Formulas formulas) {
  return std::make_unique<Univariate>(std::move(formulas));
}

}  // namespace plaice::core
