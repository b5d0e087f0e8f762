// Series along the last axis. An argument with as many axes as the values lines up with them; one
// with fewer has a value for each series.

#include <cmath>
#include <numeric>

#include "distribution/gaussian.hpp"
#include "graph/operation.hpp"
#include "matrix/matrix.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

Array aligned(const Array& argument, const Array& x) {
  return argument.rank() == 0 || argument.rank() >= x.rank() ? argument : expand_axis(argument, -1);
}

/// The sum over `length` times of something that may be the same at each.
Array sum_over_time(const Array& terms, int length) {
  if (terms.rank() == 0) return length * terms;
  Shape shape = terms.shape();
  shape.back() = length;
  return sum(broadcast_to(terms, shape), -1);
}

/// y[t] = x[t] + the sum over j of c_j[t] y[t - j], along each row. The operands are x, c_1, c_2,
/// ...
class Recurrence : public OpaqueOperation {
 public:
  Recurrence(int size, int length) : size_(size), length_(length) {}

  std::string key() const override { return text("recurrence ", size_, " ", length_); }

  Evaluator evaluator() const override {
    return [*this](std::span<const double* const> operands, double* y, Context&) {
      for (int k = 0; k < size_; ++k) {
        y[k] = operands[0][k];
        for (int j = 1; j < std::ssize(operands) && j <= k % length_; ++j)
          y[k] += operands[j][k] * y[k - j];
      }
    };
  }

 private:
  int size_, length_;
};

class Series : public Gaussian {
 public:
  using Gaussian::Gaussian;
  Shape natural_shape(const Distribution&) const override { return {1}; }

  std::pair<Distribution, Array> one_at_a_time(const Distribution& d,
                                               const Array& x) const override {
    Array standard = weigh(d, {x, x}).left;
    if (is_anchored())
      standard = concatenate(std::array{slice(x, -1, 0, 1) * math::kNaN, standard}, -1);
    return {{"Normal", {x.constant(0), x.constant(1)}}, standard};
  }
};

/// A stationary autoregression. Each element is predicted from those before it; the first few have
/// shorter predictors, which the Durbin-Levinson recursion gives when run backwards.
class Autoregression : public Series {
 public:
  using Series::Series;

  Sides weigh(const Distribution& d, const Sides& sides) const override {
    return {whiten(d, sides.left), whiten(d, sides.right)};
  }

  Array log_determinant(const Distribution& d, const Array& x) const override {
    const std::vector<Predictor> all = predictors(d, x);
    const int length = x.length(-1), order = static_cast<int>(all.size()) - 1;
    Array total = -2.0 * sum_over_time(log(aligned(d.arguments[1], x)), length);
    for (int k = 1; k <= order; ++k) {
      const int uses = k < order ? k < length : std::max(0, length - order);
      total = total - uses * sum_over_time(all[k].log_variance, 1);
    }
    return total;
  }

  Array correlate(const Distribution& d, const Array& z) const override {
    const std::vector<Predictor> all = predictors(d, z);
    const auto by_time = [&](auto of_predictor) {
      return join_by_time(all, z, [&](const Predictor& p, int, int count) {
        Shape shape = z.shape();
        shape.back() = count;
        return broadcast_to(of_predictor(p), shape);
      });
    };
    std::vector<Expr> operands{
        (z * by_time([](const Predictor& p) { return exp(0.5 * p.log_variance); })).flat()};
    for (std::size_t j = 0; j + 1 < all.size(); ++j) {
      const auto weight = [&](const Predictor& p) {
        return j < p.weights.size() ? p.weights[j] : z.constant(0);
      };
      operands.push_back(by_time(weight).flat());
    }
    const Expr unit =
        invoke(std::make_shared<Recurrence>(z.size(), z.length(-1)), operands, z.size());
    return Array(unit, z.shape()) * aligned(d.arguments[1], z);
  }

  std::pair<Array, Array> moments(const Distribution& d, const Array& x) const override {
    return {mean(d), square(aligned(d.arguments[1], x))};
  }

 protected:
  /// One for each lag, shaped to broadcast against x.
  virtual std::vector<Array> coefficients(const Distribution& d, const Array& x) const = 0;

 private:
  /// For a series of unit variance.
  struct Predictor {
    std::vector<Array> weights;
    Array log_variance;
  };

  /// From 0, 1, ... earlier elements.
  std::vector<Predictor> predictors(const Distribution& d, const Array& x) const {
    std::vector<Predictor> all{{coefficients(d, x), x.constant(0)}};
    while (!all[0].weights.empty()) {
      const std::vector<Array>& longer = all[0].weights;
      const Array partial = longer.back();
      std::vector<Array> shorter;
      for (std::size_t j = 0; j + 1 < longer.size(); ++j) {
        shorter.push_back((longer[j] + partial * longer[longer.size() - 2 - j]) /
                          (1.0 - square(partial)));
      }
      all.insert(all.begin(), {std::move(shorter), x.constant(0)});
    }
    for (std::size_t k = 1; k < all.size(); ++k) {
      const Array& partial = all[k].weights.back();
      all[k].log_variance = all[k - 1].log_variance + log1p(-partial) + log1p(partial);
    }
    return all;
  }

  /// Joins piece(predictor, first time, count) over the stretches that each predictor serves.
  static Array join_by_time(const std::vector<Predictor>& all, const Array& x,
                            const std::function<Array(const Predictor&, int, int)>& piece) {
    std::vector<Array> pieces;
    for (int k = 0; k < std::ssize(all) && k < x.length(-1); ++k) {
      pieces.push_back(piece(all[k], k, k + 1 < std::ssize(all) ? 1 : x.length(-1) - k));
    }
    return concatenate(pieces, -1);
  }

  Array whiten(const Distribution& d, const Array& x) const {
    const Array unit = broadcast_to(x * (1.0 / aligned(d.arguments[1], x)), x.shape());
    return join_by_time(predictors(d, x), x, [&](const Predictor& predictor, int first, int count) {
      Array error = slice(unit, -1, first, count);
      int lag = 0;
      for (const Array& weight : predictor.weights)
        error = error - weight * slice(unit, -1, first - ++lag, count);
      return error * exp(-0.5 * predictor.log_variance);
    });
  }
};

class AR1 : public Autoregression {
 public:
  AR1() : Autoregression("AR1", {{"rho", Range::Correlation}, {"sd", Range::Positive}}) {}

 protected:
  std::vector<Array> coefficients(const Distribution& d, const Array& x) const override {
    const Array rho = aligned(d.arguments[0], x);
    if (rho.rank() > 0 && rho.length(-1) != 1) {
      throw ModelError("AR1's rho has shape ", describe(rho.shape()),
                       ", but each series has only one.");
    }
    return {rho};
  }
};

class AutoRegressive : public Autoregression {
 public:
  AutoRegressive()
      : Autoregression("AutoRegressive", {{"coefficients", Range::Real}, {"sd", Range::Positive}}) {
  }

  std::string fault(const Distribution& d, const Evaluate& evaluate) const override {
    if (std::string found = Family::fault(d, evaluate); !found.empty()) return found;
    const std::vector<double> values = evaluate(d.arguments[0]);
    const int order = d.arguments[0].rank() ? d.arguments[0].length(-1) : 1;
    for (auto row = values.begin(); row != values.end(); row += order) {
      for (std::vector<double> w(row, row + order); !w.empty();) {
        const std::vector<double> longer = w;
        const double partial = w.back();
        if (std::abs(partial) >= 1)
          return "AutoRegressive's coefficients are not those of a stationary series.";
        w.pop_back();
        for (std::size_t j = 0; j < w.size(); ++j) {
          w[j] = (longer[j] + partial * longer[w.size() - 1 - j]) / (1 - partial * partial);
        }
      }
    }
    return "";
  }

 protected:
  std::vector<Array> coefficients(const Distribution& d, const Array&) const override {
    const Array& given = d.arguments[0];
    if (given.rank() == 0) return {given};
    std::vector<Array> lags;
    for (int j = 0; j < given.length(-1); ++j) lags.push_back(slice(given, -1, j, 1));
    return lags;
  }
};

class RandomWalk : public Series {
 public:
  RandomWalk() : Series("RandomWalk", {{"sd", Range::Positive}}) {}

  bool is_anchored() const override { return true; }

  Sides weigh(const Distribution& d, const Sides& sides) const override {
    const auto steps = [&](const Array& x) {
      const int count = x.length(-1) - 1;
      const Array change = slice(x, -1, 1, count) - slice(x, -1, 0, count);
      return broadcast_to(change * (1.0 / aligned(d.arguments[0], x)), change.shape());
    };
    return {steps(sides.left), steps(sides.right)};
  }

  Array log_determinant(const Distribution& d, const Array& x) const override {
    return -2.0 * sum_over_time(log(aligned(d.arguments[0], x)), x.length(-1) - 1);
  }

  Array correlate(const Distribution& d, const Array& z) const override {
    const Array steps = slice(z, -1, 1, z.length(-1) - 1) * aligned(d.arguments[0], z);
    return cumsum(concatenate(std::array{product(0.0, slice(z, -1, 0, 1)), steps}, -1), -1);
  }
};

/// Independent elements, as an axis of Separable.
class Independent : public Series {
 public:
  Independent() : Series("Independent", {{"mean", Range::Real}, {"sd", Range::Positive}}) {}

  Shape natural_shape(const Distribution& d) const override { return Family::natural_shape(d); }
  Array mean(const Distribution& d) const override { return d.arguments[0]; }

  Sides weigh(const Distribution& d, const Sides& sides) const override {
    return {sides.left * (1.0 / d.arguments[1]), sides.right * (1.0 / d.arguments[1])};
  }
  Array log_determinant(const Distribution& d, const Array& x) const override {
    return -2.0 * sum_over_time(log(d.arguments[1]), x.length(-1));
  }
  Array correlate(const Distribution& d, const Array& z) const override {
    return z * d.arguments[1];
  }
};

}  // namespace

void add_series_families(Families& families) {
  families.push_back(std::make_unique<AR1>());
  families.push_back(std::make_unique<AutoRegressive>());
  families.push_back(std::make_unique<RandomWalk>());
  families.push_back(std::make_unique<Independent>());
}

}  // namespace plaice::core
