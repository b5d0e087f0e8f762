// Counts and shares over the last axis. Counts need not be whole: an effective sample size times
// observed shares seldom is.

#include "distribution/distribution.hpp"
#include "distribution/noise.hpp"
#include "matrix/matrix.hpp"
#include "plaice/detail/densities.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

Array sums_to(const Array& x, const Array& total) {
  return less_equal(abs(sum(x, -1) - total), 1e-6 * total);
}

Array shares_of(const Array& x) { return x / expand_axis(sum(x, -1), -1); }

/// Each class takes a binomial share of what the earlier ones left.
Array draw_multinomial(const Array& n, const Array& weights, const Shape& shape, Noise& noise) {
  const int classes = shape.back();
  const Shape rows(shape.begin(), shape.end() - 1);
  std::vector<Array> later(classes + 1, n.constant(0)), counts;
  for (int k = classes - 1; k >= 0; --k) later[k] = later[k + 1] + pick(weights, -1, k);
  Array left = n;
  for (int k = 0; k < classes; ++k) {
    const Array share = where(equal(later[k], 0.0), 0.0, pick(weights, -1, k) / later[k]);
    const Array count = noise.binomial(left, share, rows);
    counts.push_back(expand_axis(count, -1));
    left = left - count;
  }
  return concatenate(counts, -1);
}

/// The last argument has the classes; a first one, if there are two, is the total count.
class Composition : public Family {
 public:
  using Family::Family;

  int event_rank(const Distribution&) const override { return 1; }
  bool is_discrete(const Distribution& d) const override { return d.arguments.size() == 2; }

  void validate(const Distribution& d) const override {
    if (d.arguments.back().rank() == 0 || d.arguments.back().length(-1) < 2) {
      throw ModelError(name, "'s ", parameters.back().name,
                       " needs a last axis of two or more classes.");
    }
  }

  Shape natural_shape(const Distribution& d) const override {
    const Shape classes = d.arguments.back().shape();
    return is_discrete(d) ? broadcast_shapes(expand_axis(d.arguments[0], -1).shape(), classes)
                          : classes;
  }

  Array possible(const Distribution& d, const Array& x) const override {
    if (x.rank() == 0 || x.length(-1) != d.arguments.back().length(-1)) {
      throw ModelError(name, " has ", d.arguments.back().length(-1),
                       " classes, but its values have shape ", describe(x.shape()), ".");
    }
    return is_discrete(d) ? throughout(less_equal(0.0, x), 1) * sums_to(x, d.arguments[0])
                          : throughout(less(0.0, x), 1) * sums_to(x, x.constant(1));
  }

  std::string support(const Distribution& d) const override {
    return is_discrete(d) ? "zero or more, and sum to n" : "positive, and sum to 1";
  }

 protected:
  /// The sum of each class and those after it, and of those after it alone.
  static Array from_here(const Array& x) { return x + after(x); }
  static Array after(const Array& x) {
    const int classes = x.length(-1);
    std::vector<double> later(size_of({classes, classes}));
    for (int i = 0; i < classes; ++i) std::fill_n(&later[i * classes], i, 1.0);
    return matmul(x, constant(x.graph(), std::move(later), {classes, classes}));
  }
  /// NaN in the last class, which follows from the others.
  static Array all_but_last(const Array& x) {
    std::vector<double> marks(x.length(-1));
    marks.back() = math::kNaN;
    return x + constant(x.graph(), std::move(marks), {x.length(-1)});
  }
  static Array log_arrangements(const Array& x) {
    return lgamma(sum(x, -1) + 1.0) - sum(lgamma(x + 1.0), -1);
  }
};

class Multinomial : public Composition {
 public:
  Multinomial()
      : Composition("Multinomial", {{"n", Range::NonNegative}, {"p", Range::Probability}}) {}

  Array log_density(const Distribution& d, const Array& x) const override {
    return sum(xlogy(x, d.arguments[1]), -1) + log_arrangements(x) +
           nan_unless_simplex(d.arguments[1]);
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    return draw_multinomial(d.arguments[0], d.arguments[1], current.shape(), noise);
  }

  std::pair<Distribution, Array> one_at_a_time(const Distribution& d,
                                               const Array& x) const override {
    const Array &p = d.arguments[1], rest = from_here(p);
    return {{"Binomial", {from_here(x), where(equal(rest, 0.0), 0.0, p / rest)}}, all_but_last(x)};
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array&) const override {
    const Array mean = expand_axis(d.arguments[0], -1) * d.arguments[1];
    return {mean, mean * (1.0 - d.arguments[1])};
  }

  std::string fault(const Distribution& d, const Evaluate& evaluate) const override {
    const std::string found = Family::fault(d, evaluate);
    return found.empty() ? simplex_fault("Multinomial's p", d.arguments[1], evaluate) : found;
  }
};

class DirichletMultinomial : public Composition {
 public:
  DirichletMultinomial()
      : Composition("DirichletMultinomial",
                    {{"n", Range::NonNegative}, {"alpha", Range::Positive}}) {}

  // The multinomial, and terms that vanish as alpha grows.
  Array log_density(const Distribution& d, const Array& x) const override {
    const Array &alpha = d.arguments[1], total = sum(alpha, -1), n = sum(x, -1);
    return sum(xlogy(x, alpha) + density::log_rising_excess(alpha, x), -1) - xlogy(n, total) -
           density::log_rising_excess(total, n) + log_arrangements(x);
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    const Array weights = noise.dirichlet(d.arguments[1], current.shape());
    return draw_multinomial(d.arguments[0], weights, current.shape(), noise);
  }

  std::pair<Distribution, Array> one_at_a_time(const Distribution& d,
                                               const Array& x) const override {
    const Array& alpha = d.arguments[1];
    return {{"BetaBinomial", {from_here(x), alpha, all_but_last(after(alpha))}}, all_but_last(x)};
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array&) const override {
    const Array n = expand_axis(d.arguments[0], -1), p = shares_of(d.arguments[1]);
    const Array total = expand_axis(sum(d.arguments[1], -1), -1);
    return {n * p, n * p * (1.0 - p) * (n + total) / (1.0 + total)};
  }
};

class Dirichlet : public Composition {
 public:
  Dirichlet() : Composition("Dirichlet", {{"alpha", Range::Positive}}) {}

  Array log_density(const Distribution& d, const Array& x) const override {
    const Array& alpha = d.arguments[0];
    const Array terms =
        xlogy(alpha - 1.0, x) - lgamma(alpha) + density::nan_if(less_equal(alpha, 0.0));
    return sum(terms, -1) + lgamma(sum(alpha, -1));
  }

  Array draw(const Distribution& d, const Array& current, Noise& noise) const override {
    return noise.dirichlet(d.arguments[0], current.shape());
  }

  std::pair<Distribution, Array> one_at_a_time(const Distribution& d,
                                               const Array& x) const override {
    const Array& alpha = d.arguments[0];
    return {{"Beta", {alpha, all_but_last(after(alpha))}}, all_but_last(x / from_here(x))};
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array&) const override {
    const Array p = shares_of(d.arguments[0]);
    return {p, p * (1.0 - p) / (1.0 + expand_axis(sum(d.arguments[0], -1), -1))};
  }
};

}  // namespace

void add_composition_families(Families& families) {
  families.push_back(std::make_unique<Multinomial>());
  families.push_back(std::make_unique<DirichletMultinomial>());
  families.push_back(std::make_unique<Dirichlet>());
}

}  // namespace plaice::core
