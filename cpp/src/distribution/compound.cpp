// Distributions made from others.

#include "distribution/distribution.hpp"
#include "distribution/noise.hpp"
#include "plaice/detail/densities.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

constexpr double kImpossible = -math::kInfinity;

/// Whether the number `at` lies in the given tail of x.
Array lies_in(const Array& at, const Array& x, Tail tail) {
  switch (tail) {
    case Tail::Below:
      return less(at, x);
    case Tail::AtMost:
      return less_equal(at, x);
    case Tail::AtLeast:
      return less_equal(x, at);
    default:
      return less(x, at);
  }
}

/// log(exp(a) - exp(b)), or minus infinity if that is not positive.
Array log_difference(const Array& a, const Array& b) {
  return where(less_equal(a, b), kImpossible, a + log1m_exp(b - a));
}

/// The probability that lies both in an upper tail and in a lower one, from the side that does
/// not cancel.
Array log_between(const Distribution& d, const Array& low, Tail from, const Array& high, Tail to) {
  const Array over = d.log_tail(low, from), under = d.log_tail(high, to);
  if (low.flat().known() == -math::kInfinity) return under;
  if (high.flat().known() == math::kInfinity) return over;
  const Array too_low = d.log_tail(low, from == Tail::AtLeast ? Tail::Below : Tail::AtMost);
  const Array too_high = d.log_tail(high, to == Tail::AtMost ? Tail::Above : Tail::AtLeast);
  return where(less(under, over), log_difference(under, too_low), log_difference(over, too_high));
}

/// A change to one distribution of single numbers.
class Modified : public Family {
 public:
  using Family::Family;

  bool is_discrete(const Distribution& d) const override {
    return base(d).family->is_discrete(base(d));
  }

  void validate(const Distribution& d) const override {
    if (d.parts.size() != 1 || base(d).event_rank() != 0) {
      throw ModelError(name, " needs a distribution of single numbers, which has a cdf",
                       d.parts.empty() ? "" : "; " + base(d).family->name + " is not one", ".");
    }
  }

 protected:
  static const Distribution& base(const Distribution& d) { return d.parts[0]; }
  static Array base_possible(const Distribution& d, const Array& x) {
    return base(d).family->possible(base(d), x);
  }
  static Array base_mass(const Distribution& d, const Array& x) {
    return base(d).family->log_mass(base(d), x);
  }
};

class ZeroInflated : public Modified {
 public:
  ZeroInflated() : Modified("ZeroInflated", {{"probability", Range::Probability}}) {}

  Array possible(const Distribution& d, const Array& x) const override {
    return maximum(equal(x, 0.0), base_possible(d, x));
  }
  std::string support(const Distribution& d) const override {
    return "zero, or " + base(d).family->support(base(d));
  }

  Array log_density(const Distribution& d, const Array& x) const override {
    const Array other = log1p(-d.arguments[0]) + base(d).family->log_density(base(d), x);
    return where(equal(x, 0.0), log_mass(d, x.constant(0)), other) +
           density::nan_if(less(d.arguments[0], 0.0));
  }

  Array log_mass(const Distribution& d, const Array& x) const override {
    return mixed(d, equal(x, 0.0), base_mass(d, x));
  }

  Array log_tail(const Distribution& d, const Array& x, Tail tail) const override {
    return mixed(d, lies_in(x.constant(0), x, tail), base(d).log_tail(x, tail));
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    const Array is_zero = less(noise.uniform(current.shape()), d.arguments[0]);
    return where(is_zero, 0.0, base(d).draw(current, noise));
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array& x) const override {
    const auto [mean, variance] = base(d).family->moments(base(d), x);
    const Array& p = d.arguments[0];
    return {(1.0 - p) * mean, (1.0 - p) * (variance + p * square(mean))};
  }

 private:
  static Array mixed(const Distribution& d, const Array& holds_zero, const Array& log_base) {
    const Array rest = log1p(-d.arguments[0]) + log_base;
    return where(holds_zero, logaddexp(log(d.arguments[0]), rest), rest);
  }
};

class Bounded : public Modified {
 public:
  explicit Bounded(std::string name)
      : Modified(std::move(name), {{"lower", Range::Any}, {"upper", Range::Any}}) {}

  std::string support(const Distribution& d) const override {
    return "from lower to upper, and " + base(d).family->support(base(d));
  }

  std::string fault(const Distribution& d, const Evaluate& evaluate) const override {
    const Array gap = upper(d) - lower(d);
    const std::vector<double> gaps = evaluate(gap);
    for (int k = 0; k < std::ssize(gaps); ++k) {
      if (gaps[k] < 0)
        return text(name, "'s lower", describe_position(gap.shape(), k), " exceeds its upper.");
    }
    return Family::fault(d, evaluate);
  }

 protected:
  static const Array& lower(const Distribution& d) { return d.arguments[0]; }
  static const Array& upper(const Distribution& d) { return d.arguments[1]; }
  static Array within(const Distribution& d, const Array& x) {
    return less_equal(lower(d), x) * less_equal(x, upper(d));
  }
  /// The tail's log probability: `inside`, unless it holds both bounds or neither.
  static Array clipped(const Distribution& d, const Array& x, Tail tail, const Array& inside) {
    const Array bounds_held = lies_in(lower(d), x, tail) + lies_in(upper(d), x, tail);
    return where(equal(bounds_held, 1.0), inside, log(0.5 * bounds_held)) +
           density::nan_if(not_equal(x, x));
  }
};

class Truncated : public Bounded {
 public:
  Truncated() : Bounded("Truncated") {}

  Array possible(const Distribution& d, const Array& x) const override {
    return within(d, x) * base_possible(d, x);
  }

  Array log_density(const Distribution& d, const Array& x) const override {
    return base(d).family->log_density(base(d), x) - log_kept(d);
  }

  Array log_mass(const Distribution& d, const Array& x) const override {
    return where(within(d, x), base_mass(d, x) - log_kept(d), kImpossible);
  }

  Array log_tail(const Distribution& d, const Array& x, Tail tail) const override {
    const Array part = tail == Tail::Below || tail == Tail::AtMost
                           ? log_between(base(d), lower(d), Tail::AtLeast, x, tail)
                           : log_between(base(d), x, tail, upper(d), Tail::AtMost);
    return clipped(d, x, tail, part - log_kept(d));
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    return draw_by_inversion(d, current.shape(), noise);
  }

 private:
  static Array log_kept(const Distribution& d) {
    return log_between(base(d), lower(d), Tail::AtLeast, upper(d), Tail::AtMost);
  }
};

class Censored : public Bounded {
 public:
  Censored() : Bounded("Censored") {}

  Array possible(const Distribution& d, const Array& x) const override {
    const Array at_bound = maximum(equal(x, lower(d)), equal(x, upper(d))) * is_finite(x);
    return within(d, x) * maximum(at_bound, base_possible(d, x));
  }
  std::string support(const Distribution& d) const override {
    return Bounded::support(d) + " (record a censored value as its bound)";
  }

  Array log_density(const Distribution& d, const Array& x) const override {
    return piled_at_bounds(d, x, base(d).family->log_density(base(d), x));
  }

  Array log_mass(const Distribution& d, const Array& x) const override {
    return where(within(d, x), piled_at_bounds(d, x, base_mass(d, x)), kImpossible);
  }

  Array log_tail(const Distribution& d, const Array& x, Tail tail) const override {
    return clipped(d, x, tail, base(d).log_tail(x, tail));
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    return minimum(maximum(base(d).draw(current, noise), lower(d)), upper(d));
  }

 private:
  static Array piled_at_bounds(const Distribution& d, const Array& x, Array result) {
    if (lower(d).flat().known() != -math::kInfinity) {
      result = where(equal(x, lower(d)), base(d).log_tail(lower(d), Tail::AtMost), result);
    }
    if (upper(d).flat().known() != math::kInfinity) {
      result = where(equal(x, upper(d)), base(d).log_tail(upper(d), Tail::AtLeast), result);
    }
    return where(equal(lower(d), upper(d)), 0.0, result);
  }
};

/// The weights' last axis runs over the components.
class Mixture : public Family {
 public:
  Mixture() : Family("Mixture", {{"weights", Range::Probability}}) {}

  int event_rank(const Distribution& d) const override { return d.parts[0].event_rank(); }
  bool is_discrete(const Distribution& d) const override {
    return d.parts[0].family->is_discrete(d.parts[0]);
  }

  void validate(const Distribution& d) const override {
    const Array& weights = d.arguments[0];
    if (d.parts.empty() || weights.rank() == 0 || weights.length(-1) != std::ssize(d.parts)) {
      throw ModelError("Mixture has ", d.parts.size(), " components, but its weights have shape ",
                       describe(weights.shape()), "; their last axis runs over the components.");
    }
    for (const Distribution& part : d.parts) {
      if (part.event_rank() != event_rank(d) || part.family->is_discrete(part) != is_discrete(d)) {
        throw ModelError("Mixture cannot mix ", d.parts[0].family->name, " with ",
                         part.family->name, ": their values are of different kinds.");
      }
    }
  }

  Shape natural_shape(const Distribution& d) const override {
    Shape shape(d.arguments[0].shape().begin(), d.arguments[0].shape().end() - 1);
    shape.insert(shape.end(), event_rank(d), 1);
    for (const Distribution& part : d.parts) {
      shape = broadcast_shapes(shape, part.family->natural_shape(part));
    }
    return shape;
  }

  Array possible(const Distribution& d, const Array& x) const override {
    Array any = x.constant(0);
    for (const Distribution& part : d.parts) any = maximum(any, part.family->possible(part, x));
    return any;
  }
  std::string support(const Distribution&) const override {
    return "possible under some component";
  }

  Array log_density(const Distribution& d, const Array& x) const override {
    const Array density = mixed(d, [&](const Distribution& part) { return part.log_density(x); });
    if (is_discrete(d) || event_rank(d) > 0) return density;
    // A point with mass of its own takes nothing from the components that only have density there.
    const Array mass = log_mass(d, x);
    return where(less(kImpossible, mass), mass, density);
  }

  Array log_mass(const Distribution& d, const Array& x) const override {
    const auto mass = [&](const Distribution& part) { return part.family->log_mass(part, x); };
    for (const Distribution& part : d.parts) {
      if (mass(part).flat().known() != kImpossible) return mixed(d, mass);
    }
    return x.constant(kImpossible);
  }

  Array log_tail(const Distribution& d, const Array& x, Tail tail) const override {
    return mixed(d, [&](const Distribution& part) { return part.log_tail(x, tail); });
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    Shape choices = current.shape();
    std::fill(choices.end() - event_rank(d), choices.end(), 1);
    Array left = noise.uniform(choices), result = d.parts[0].draw(current, noise);
    for (int k = 1; k < std::ssize(d.parts); ++k) {
      left = left - weight(d, k - 1);
      result = where(less(0.0, left), d.parts[k].draw(current, noise), result);
    }
    return result;
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array& x) const override {
    std::vector<std::pair<Array, Array>> each;
    Array mean = x.constant(0), variance = mean;
    for (const Distribution& part : d.parts) each.push_back(part.family->moments(part, x));
    for (int k = 0; k < std::ssize(each); ++k) mean = mean + weight(d, k) * each[k].first;
    for (int k = 0; k < std::ssize(each); ++k) {
      variance = variance + weight(d, k) * (each[k].second + square(each[k].first - mean));
    }
    return {mean, variance};
  }

  std::string fault(const Distribution& d, const Evaluate& evaluate) const override {
    const std::string found = Family::fault(d, evaluate);
    return found.empty() ? simplex_fault("Mixture's weights", d.arguments[0], evaluate) : found;
  }

 private:
  /// Shaped to broadcast against the values.
  Array weight(const Distribution& d, int k) const {
    Array result = pick(d.arguments[0], -1, k);
    for (int axis = 0; axis < event_rank(d); ++axis) result = expand_axis(result, -1);
    return result;
  }

  static Array mixed(const Distribution& d,
                     const std::function<Array(const Distribution&)>& log_probability) {
    Array total;
    for (int k = 0; k < std::ssize(d.parts); ++k) {
      const Array term = log(pick(d.arguments[0], -1, k)) + log_probability(d.parts[k]);
      total = k == 0 ? term : logaddexp(total, term);
    }
    return total + nan_unless_simplex(d.arguments[0]);
  }
};

}  // namespace

void add_compound_families(Families& families) {
  families.push_back(std::make_unique<ZeroInflated>());
  families.push_back(std::make_unique<Truncated>());
  families.push_back(std::make_unique<Censored>());
  families.push_back(std::make_unique<Mixture>());
}

}  // namespace plaice::core
