// A catch-at-age model of a simulated stock, written with ordinary loops.
// usage: catch_at_age [FILE], which also saves the fit.

#include <cstdio>
#include <plaice/plaice.hpp>
#include <random>

constexpr int kYears = 40, kAges = 8;
constexpr double kNaturalMortality = 0.2;

template <class T>
struct Population {
  plaice::Matrix<T> log_catch{kYears, kAges}, log_numbers{kYears, kAges};
  plaice::Vector<T> spawners = plaice::Vector<T>::Zero(kYears);
};

/// Follows each cohort, with fishing mortality separable into year and age.
template <class T>
Population<T> project(const plaice::Vector<T>& log_recruits, const plaice::Vector<T>& log_f,
                      const T& age_50) {
  Population<T> p;
  for (int age = 0; age < kAges; ++age) p.log_numbers(0, age) = log_recruits[0] - 0.4 * age;
  p.log_numbers.col(0) = log_recruits;
  for (int year = 0; year < kYears; ++year) {
    for (int age = 0; age < kAges; ++age) {
      const T f = exp(log_f[year]) * plaice::expit(1.5 * (age - age_50));
      const T z = f + kNaturalMortality, log_n = p.log_numbers(year, age);
      p.log_catch(year, age) = log_n + log(f / z * (1 - exp(-z)));
      if (age >= 3) p.spawners[year] += exp(log_n) * pow(1 - exp(-0.3 * age), 3);
      if (year + 1 < kYears && age + 1 < kAges) p.log_numbers(year + 1, age + 1) = log_n - z;
    }
  }
  return p;
}

struct CatchAtAge {
  Eigen::MatrixXd log_catch{kYears, kAges}, log_survey{kYears, kAges};

  template <class T>
  T operator()(plaice::Variables<T>& v) const {
    const T mean_log_recruits = v.param("mean_log_recruits", 9.0), log_q = v.param("log_q", -4.0);
    const T age_50 = v.param("age_50", 3.0);
    const T sd_recruits = v.param("sd_recruits", 1.0, {.lower = 0});
    const T sd_f = v.param("sd_f", 0.3, {.lower = 0});
    const T sd_catch = v.param("sd_catch", 0.5, {.lower = 0});
    const T sd_survey = v.param("sd_survey", 0.5, {.lower = 0});
    const plaice::Vector<T> log_recruits = v.random("log_recruits", kYears, 9.0);
    const plaice::Vector<T> log_f = v.random("log_f", kYears, -1.0);
    const Population<T> p = project(log_recruits, log_f, age_50);

    T total = plaice::RandomWalk(sd_f).logpdf(log_f);
    for (int year = 0; year < kYears; ++year) {
      total += plaice::Normal(mean_log_recruits, sd_recruits).logpdf(log_recruits[year]);
      for (int age = 0; age < kAges; ++age) {
        total += plaice::Normal(p.log_catch(year, age), sd_catch).logpdf(log_catch(year, age));
        total += plaice::Normal(log_q + p.log_numbers(year, age), sd_survey)
                     .logpdf(log_survey(year, age));
      }
    }
    v.report("spawners", p.spawners);
    v.report("depletion", p.spawners[kYears - 1] / p.spawners[0]);
    return total;
  }
};

int main(int argc, char** argv) {
  std::mt19937 generator(1);
  const auto noise = [&] { return plaice::ndtri((generator() + 0.5) / 0x1p32); };
  Eigen::VectorXd log_recruits(kYears), log_f(kYears);
  for (int year = 0; year < kYears; ++year) {
    log_recruits[year] = 10 + 0.5 * noise();
    log_f[year] = year == 0 ? -1.5 : log_f[year - 1] + 0.1 * noise();
  }
  const Population<double> truth = project<double>(log_recruits, log_f, 2.0);
  CatchAtAge likelihood{truth.log_catch, truth.log_numbers};
  for (double& x : likelihood.log_catch.reshaped()) x += 0.15 * noise();
  for (double& x : likelihood.log_survey.reshaped()) x += -5 + 0.3 * noise();

  try {
    const plaice::Fit fit = plaice::record(likelihood).fit();
    std::printf("%-10s %9s %9s %9s\n", "", "estimate", "se", "truth");
    const std::pair<const char*, double> rows[] = {
        {"age_50", 2.0},
        {"log_q", -5.0},
        {"sd_catch", 0.15},
        {"sd_survey", 0.3},
        {"depletion", truth.spawners[kYears - 1] / truth.spawners[0]}};
    for (const auto& [name, value] : rows) {
      std::printf("%-10s %9.4f %9.4f %9.4f\n", name, fit.estimate(name)[0], fit.se(name)[0], value);
    }
    for (const std::string& fault : fit.diagnose()) std::puts(fault.c_str());
    if (argc > 1) fit.save(argv[1]);
    return fit.converged() ? 0 : 1;
  } catch (const plaice::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
