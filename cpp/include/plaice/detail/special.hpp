#pragma once

// Special functions of one number at a time.

// The public templates call these, so the library exports them.
#pragma GCC visibility push(default)

namespace plaice::core::math {

/// log |Gamma(x)| for any x.
double lgamma(double x);

/// The derivative of digamma of the given order; order 0 is digamma.
double polygamma(int order, double x);

/// A derivative of log Gamma(x) - (x - 1/2) log x + x - log(2 pi) / 2, for x > 0.
double stirling_error(int order, double x);

/// The standard normal distribution function, and its inverse.
double ndtr(double x);
double ndtri(double p);

/// A derivative of log ndtr, of order 0 to 4, free of cancellation in the lower tail.
double log_ndtr_derivative(int order, double x);

/// Functions that are summed as series, continued fractions or quadratures. `orders` holds the
/// order of the derivative in each argument, four bits for each, to a total of three.

/// log P(a, x) and log Q(a, x), the regularised incomplete gamma functions.
double log_gamma_lower(int orders, double a, double x);
double log_gamma_upper(int orders, double a, double x);

/// log I_x(a, b), the regularised incomplete beta function, from the logit of x.
double log_beta_lower(int orders, double a, double b, double logit);

/// log K_v(x), the modified Bessel function of the second kind.
double log_bessel_k(int orders, double v, double x);

/// log of the sum over j >= 1 of exp(j z) / (j! Gamma(j shape)): Tweedie's series.
double log_tweedie_series(int orders, double z, double shape);

/// log P(Y <= x) and log P(Y > x), where Y is the sum of a Poisson number of standard gammas.
double log_tweedie_lower(int orders, double count, double shape, double x);
double log_tweedie_upper(int orders, double count, double shape, double x);

/// The beta-binomial's log P(Y <= last), where `packed` is trials * kMostTrials + last.
inline constexpr double kMostTrials = 1 << 26;
double log_beta_binomial_lower(int orders, double a, double b, double packed);

/// The Conway-Maxwell-Poisson weights are exp(j z) / j!^nu. These give the z that has the stated
/// mean, the log of the weights' sum, and the logs of their sums over j <= last and j > last.
double conway_log_rate(int orders, double log_mean, double nu);
double conway_log_total(int orders, double z, double nu);
double conway_log_lower(int orders, double z, double nu, double last);
double conway_log_upper(int orders, double z, double nu, double last);

/// The log of the standard skew-normal distribution function.
double log_skew_normal_lower(int orders, double x, double shape);

/// Random variates. Each is a fixed function of its `key`, a uniform draw that seeds it.
double gamma_variate(double shape, double key);
double poisson_variate(double mean, double key);
double binomial_variate(double trials, double p, double key);

}  // namespace plaice::core::math

#pragma GCC visibility pop
