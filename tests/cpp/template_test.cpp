// Likelihoods as templates. With T = double they are plain C++, which checks what is recorded.

#include <Eigen/SparseCore>
#include <plaice/plaice.hpp>

#include "expect.hpp"

namespace {

using namespace plaice;

template <class T>
concept CanBranch = requires(T a) { a > 0 ? 1 : 2; } || requires(T a) { bool(a == a); } ||
                    requires(T a) { bool(a); } || requires(T a) { double(a); };
static_assert(CanBranch<double> && !CanBranch<Real> && !CanBranch<Array>);

/// The recorded value and gradient in "x", against the template's own doubles and their
/// differences.
void agrees_with_doubles(const auto& likelihood, int line = __builtin_LINE()) {
  Objective objective = record(likelihood).objective();
  std::vector<double> x = objective.start(), gradient(x.size());
  for (std::size_t k = 0; k < x.size(); ++k) x[k] += 0.1 * std::sin(k + 1.0);
  const auto nll = [&](std::size_t k, double step) {
    std::vector<double> moved = x;
    moved[k] += step;
    return -evaluate(likelihood, {{"x", moved}}).log_likelihood;
  };
  expect(std::isfinite(nll(0, 0)), line);
  expect_near(objective.value_and_gradient(x, gradient), nll(0, 0), 1e-12, line);
  for (std::size_t k = 0; k < x.size(); ++k)
    expect_near(gradient[k], (nll(k, 1e-5) - nll(k, -1e-5)) / 2e-5, 1e-6, line);
}

void batches_loops_of_every_form() {
  agrees_with_doubles([]<class T>(Variables<T>& v) {
    const Vector<T> x = v.param_vector("x", Eigen::VectorXd::LinSpaced(20, -1, 1));
    T total = 0, state = x[0], flipping = 0;
    for (int i = 0; i < 300; ++i) {
      T row = 0;  // sums of unequal lengths, inside the loop
      for (int j = 0; j < 10 + i % 11; ++j) row += (i * j % 5) * 0.01 * sin(x[j]);
      state = 0.5 * tanh(state) + x[i % 7];  // a recurrence
      total -= square(row - state) + where(x[i % 20] > 0, sqrt(x[i % 20]), x[i % 3]);
      if (i % 50 == 0) total += 0.001 * cos(total * 0.01);  // a partial sum with another use
      flipping = exp(x[i % 20] * (i % 4)) - flipping;
    }
    return total + flipping;
  });
}

void mixes_with_eigen() {
  agrees_with_doubles([]<class T>(Variables<T>& v) {
    const Vector<T> x = v.param_vector("x", Eigen::VectorXd::LinSpaced(12, 0.5, 1));
    const Eigen::MatrixXd design =
        Eigen::VectorXd::LinSpaced(360, -3, 9).array().sin().reshaped(30, 12);
    const Vector<T> linear = design * x;
    const Matrix<T> scaled = design * x.asDiagonal(), square = scaled.transpose() * scaled;
    return T((linear.array().exp() * 0.1 - design.col(0).array()).abs().sum() + square.trace() +
             x.dot(square * x) + (2.0 * x).squaredNorm());
  });
}

void has_every_distribution() {
  agrees_with_doubles([]<class T>(Variables<T>& v) {
    const Vector<T> x = v.param_vector("x", {0.4, 1.3, 2.1});
    const T p = x[0], a = x[1], b = x[2];
    Vector<T> shares(2), series(3);
    shares << p, 1 - p;
    series << a, p, -b;
    Matrix<T> cov(2, 2);
    cov << a, p, p, b;
    Eigen::SparseMatrix<double> identity(3, 3), links(3, 3);
    identity.setIdentity();
    links.insert(0, 1) = links.insert(1, 0) = -1;
    const Eigen::Vector2d counts(1, 3);
    return Normal(a, b).logpdf(1) + LogNormal(a, b).logpdf(2) + StudentT(b, a, p).logpdf(1) +
           Gamma(a, b).logpdf(2) + Beta(a, b).logpdf(p) + Weibull(a, b).logpdf(2) +
           Exponential(a).logpdf(2) + Logistic(a, b).logpdf(1) + Cauchy(a, b).logpdf(1) +
           SkewNormal(a, b, p).logpdf(1) + Tweedie(a, b, 1 + p).logpdf(2) + Poisson(a).logpdf(2) +
           Binomial(5, p).logpdf(2) + BinomialLogit(5, a).logpdf(2) +
           NegativeBinomial(a, b).logpdf(2) + BetaBinomial(5, a, b).logpdf(2) +
           ConwayMaxwellPoisson(a, b).logpdf(2) + Multinomial(4, shares).logpdf(counts) +
           DirichletMultinomial(4, shares).logpdf(counts) + Dirichlet(x.tail(2)).logpdf(shares) +
           MultivariateNormal(shares, cov).logpdf(counts) + AR1(p, a).logpdf(series) +
           AutoRegressive(0.5 * shares, a).logpdf(series) + RandomWalk(a).logpdf(series) +
           GMRF(std::vector{b, p}, identity, links).logpdf(series) +
           Separable(AR1(p, a), Normal(0, b)).logpdf(cov) +
           Mixture(shares, Normal(a, 1), Gamma(a, b)).logpdf(2) +
           ZeroInflated(p, Poisson(a)).logpdf(0) + Truncated(Normal(a, b), 0, INFINITY).logpdf(1) +
           Censored(Gamma(a, b), 0, 3).logpdf(3) + Normal(series, b).logpdf(x) + Gamma(a, b).cdf(2);
  });
  expect_near(Normal(3, 2).logpdf(1), -0.5 - std::log(2 * std::sqrt(2 * M_PI)), 1e-15);
  expect_near(Exponential(2).cdf(1), 1 - std::exp(-2), 1e-15);
  expect_near(MultivariateNormal(0, Eigen::Matrix2d{{2, 1}, {1, 2}}).logpdf(Eigen::Vector2d(1, 1)),
              -1. / 3 - std::log(2 * M_PI * std::sqrt(3)), 1e-14);
  expect(Poisson(1).logpdf(1.5) == -INFINITY && Binomial(3, 0.5).logpdf(4) == -INFINITY);
}

/// With unit variances and one observation each, the estimates have closed forms.
void integrates_and_reports() {
  constexpr int kCount = 101;
  const auto likelihood = []<class T>(Variables<T>& v) {
    const T mean = v.param("mean", 1.0);
    const Vector<T> u = v.random("u", kCount),
                    y = v.data("y", Eigen::VectorXd::LinSpaced(kCount, 1, 3));
    T total = 0;
    for (int i = 0; i < kCount; ++i)
      total += Normal(0, 1).logpdf(u[i]) + Normal(mean + u[i], 1).logpdf(y[i]);
    Matrix<T> table(2, 3);
    table << mean, 2 * mean, 3, exp(mean), u[0], 0;
    v.report("table", table);
    return total;
  };
  const Fit fit = record(likelihood).fit();
  const double se = std::sqrt(2.0 / kCount),
               squares = (Eigen::ArrayXd::LinSpaced(kCount, -1, 1)).square().sum();
  expect(fit.converged() && fit["table"].shape() == Shape{2, 3});
  expect_near(fit.nll(), squares / 4 + kCount * std::log(4 * M_PI) / 2, 1e-13);
  expect_all_near(fit.estimate("table"), std::vector<double>{2, 4, 3, std::exp(2), -0.5, 0}, 1e-7);
  expect_all_near(fit.se("table"),
                  std::vector{se, 2 * se, 0., std::exp(2) * se, std::sqrt(0.5 + se * se / 4), 0.},
                  1e-6);
  expect_near(fit.refit({{"y", std::vector(kCount, 7.0)}}).estimate("mean")[0], 7, 1e-7);
  expect_all_near(evaluate(likelihood, {{"mean", {0}}}).reports["table"],
                  std::vector<double>{0, 0, 3, 1, 0, 0}, 0);
  expect_refusal<ModelError>([&] { evaluate(likelihood, {{"men", {0}}}); }, "\"men\"");
  expect_refusal<ModelError>([&] { evaluate(likelihood, {{"u", {0}}}); }, "101 elements");
}

void lays_out_matrices_by_rows() {
  const auto likelihood = []<class T>(Variables<T>& v) {
    const Matrix<T> u = v.random_matrix("u", 2, 3), r = v.correlation("r", 2);
    return T(-(u - Eigen::MatrixXd{{1, 2, 3}, {4, 5, 6}}).squaredNorm() - square(r(1, 0) - 0.5));
  };
  const Fit fit = record(likelihood).fit();
  expect_all_near(fit.estimate("u"), std::vector<double>{1, 2, 3, 4, 5, 6}, 1e-9);
  expect_all_near(fit.estimate("r"), std::vector{1., 0.5, 0.5, 1.}, 1e-5);
  expect_near(evaluate(likelihood, {{"u", {1, 2, 3, 4, 5, 6}}}).log_likelihood, -0.25, 1e-15);
}

}  // namespace

int main() {
  batches_loops_of_every_form();
  mixes_with_eigen();
  has_every_distribution();
  integrates_and_reports();
  lays_out_matrices_by_rows();
  return failures > 0;
}
