#pragma once

// The distributions of docs/distributions.md, with the same names and arguments. Each argument is a
// double, a Real, a vector or matrix of either, or an Array.

#include "plaice/distribution.hpp"

namespace plaice {

// Single numbers

auto Normal(const auto& mean, const auto& sd) {
  return core::univariate<core::density::Support::Real>(
      "Normal", [](const auto&... x) { return core::density::normal(x...); }, mean, sd);
}

auto LogNormal(const auto& meanlog, const auto& sdlog) {
  return core::univariate<core::density::Support::Positive>(
      "LogNormal", [](const auto&... x) { return core::density::lognormal(x...); }, meanlog, sdlog);
}

auto StudentT(const auto& df, const auto& mean, const auto& scale) {
  return core::univariate<core::density::Support::Real>(
      "StudentT", [](const auto&... x) { return core::density::student_t(x...); }, df, mean, scale);
}

auto Gamma(const auto& shape, const auto& scale) {
  return core::univariate<core::density::Support::Positive>(
      "Gamma", [](const auto&... x) { return core::density::gamma(x...); }, shape, scale);
}

auto Beta(const auto& a, const auto& b) {
  return core::univariate<core::density::Support::Unit>(
      "Beta", [](const auto&... x) { return core::density::beta(x...); }, a, b);
}

auto Weibull(const auto& shape, const auto& scale) {
  return core::univariate<core::density::Support::Positive>(
      "Weibull", [](const auto&... x) { return core::density::weibull(x...); }, shape, scale);
}

auto Exponential(const auto& rate) {
  return core::univariate<core::density::Support::NonNegative>(
      "Exponential", [](const auto&... x) { return core::density::exponential(x...); }, rate);
}

auto Logistic(const auto& location, const auto& scale) {
  return core::univariate<core::density::Support::Real>(
      "Logistic", [](const auto&... x) { return core::density::logistic(x...); }, location, scale);
}

auto Cauchy(const auto& location, const auto& scale) {
  return core::univariate<core::density::Support::Real>(
      "Cauchy", [](const auto&... x) { return core::density::cauchy(x...); }, location, scale);
}

auto SkewNormal(const auto& location, const auto& scale, const auto& shape) {
  return core::univariate<core::density::Support::Real>(
      "SkewNormal", [](const auto&... x) { return core::density::skew_normal(x...); }, location,
      scale, shape);
}

auto Tweedie(const auto& mean, const auto& dispersion, const auto& power) {
  return core::univariate<core::density::Support::NonNegative>(
      "Tweedie", [](const auto&... x) { return core::density::tweedie(x...); }, mean, dispersion,
      power);
}

auto Poisson(const auto& mean) {
  return core::univariate<core::density::Support::Count>(
      "Poisson", [](const auto&... x) { return core::density::poisson(x...); }, mean);
}

auto Binomial(const auto& n, const auto& p) {
  return core::univariate<core::density::Support::CountToFirstArgument>(
      "Binomial", [](const auto&... x) { return core::density::binomial(x...); }, n, p);
}

auto BinomialLogit(const auto& n, const auto& logit) {
  return core::univariate<core::density::Support::CountToFirstArgument>(
      "BinomialLogit", [](const auto&... x) { return core::density::binomial_logit(x...); }, n,
      logit);
}

auto NegativeBinomial(const auto& mean, const auto& size) {
  return core::univariate<core::density::Support::Count>(
      "NegativeBinomial", [](const auto&... x) { return core::density::negative_binomial(x...); },
      mean, size);
}

auto BetaBinomial(const auto& n, const auto& a, const auto& b) {
  return core::univariate<core::density::Support::CountToFirstArgument>(
      "BetaBinomial", [](const auto&... x) { return core::density::beta_binomial(x...); }, n, a, b);
}

auto ConwayMaxwellPoisson(const auto& mean, const auto& nu) {
  return core::univariate<core::density::Support::Count>(
      "ConwayMaxwellPoisson",
      [](const auto&... x) { return core::density::conway_maxwell_poisson(x...); }, mean, nu);
}

// Vectors, over the last axis

auto Multinomial(const auto& n, const auto& p) { return core::general("Multinomial", n, p); }

auto DirichletMultinomial(const auto& n, const auto& alpha) {
  return core::general("DirichletMultinomial", n, alpha);
}

auto Dirichlet(const auto& alpha) { return core::general("Dirichlet", alpha); }

auto MultivariateNormal(const auto& mean, const auto& cov) {
  return core::general("MultivariateNormal", mean, cov);
}

auto AR1(const auto& rho, const auto& sd) { return core::general("AR1", rho, sd); }

auto AutoRegressive(const auto& coefficients, const auto& sd) {
  return core::general("AutoRegressive", coefficients, sd);
}

auto RandomWalk(const auto& sd) { return core::general("RandomWalk", sd); }

/// The precision is the sum of the scales times the matrices, which are
/// Eigen::SparseMatrix<double>: GMRF(std::vector{a, b}, identity, laplacian).
template <class T>
core::Over<core::ScalarOf<T>> GMRF(const std::vector<T>& scales,
                                   const core::EigenSparse auto&... matrices) {
  return {core::make_field({scales.begin(), scales.end()}, {matrices...})};
}

// Distributions made from others

template <class... D>
core::Over<core::ScalarOf<D...>> Separable(const D&... axes) {
  return {core::make_distribution("Separable", {}, {axes...})};
}

template <class W, class... D>
core::Over<core::ScalarOf<W, D...>> Mixture(const W& weights, const D&... components) {
  return {core::make_distribution("Mixture", {Array(weights)}, {components...})};
}

template <class P, class D>
core::Over<core::ScalarOf<P, D>> ZeroInflated(const P& probability, const D& distribution) {
  return {core::make_distribution("ZeroInflated", {Array(probability)}, {distribution})};
}

/// A bound may be infinite.
template <class D, class L, class U>
core::Over<core::ScalarOf<D, L, U>> Truncated(const D& distribution, const L& lower,
                                              const U& upper) {
  return {core::make_distribution("Truncated", {Array(lower), Array(upper)}, {distribution})};
}

/// A bound may be infinite.
template <class D, class L, class U>
core::Over<core::ScalarOf<D, L, U>> Censored(const D& distribution, const L& lower,
                                             const U& upper) {
  return {core::make_distribution("Censored", {Array(lower), Array(upper)}, {distribution})};
}

}  // namespace plaice
