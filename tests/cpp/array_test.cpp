// The C++ interface with array expressions.

#include "expect.hpp"
#include "models.hpp"

namespace {

using namespace plaice;
using Numbers = std::vector<double>;

void computes_as_numpy_does() {
  const Array a = Eigen::MatrixXd{{1, 2, 3}, {4, 5, 6}}, square = Eigen::Matrix2d{{4, 2}, {2, 5}};
  expect_all_near((a * Array{1, 0, -1} + 1).values(), Numbers{2, 1, -2, 5, 1, -5}, 0);
  expect_all_near(a[{1, 0}][0].values(), Numbers{4, 5, 6}, 0);
  expect_all_near(slice(a, 1, 2, -1).values(), Numbers{2, 3, 5, 6}, 0);
  expect_all_near(stack({a[0], a[1]}, 1).values(), transpose(a).values(), 0);
  expect_all_near(cumsum(a, 1).values(), Numbers{1, 3, 6, 4, 9, 15}, 0);
  expect_all_near(where(a > 2, a, 0).values(), Numbers{0, 0, 3, 4, 5, 6}, 0);
  expect_all_near(logsumexp(log(a)).values(), log(sum(a, 0)).values(), 1e-15);
  expect_all_near(matmul(square, inverse(square)).values(), Numbers{1, 0, 0, 1}, 1e-15);
  expect_all_near(cholesky(square).values(), Numbers{2, 0, 1, 2}, 1e-15);
  expect_near(log_determinant(expm(square)).values()[0], 9, 1e-12);
  expect_all_near(matmul(Eigen::MatrixXd{{0, 2}}.sparseView(), a).values(), Numbers{8, 10, 12}, 0);
  expect_all_near(root([&](const Array& x) { return x * x - a; }, 1.0).values(), sqrt(a).values(),
                  1e-14);
}

void fits_with_options() {
  const Model m = three_effects();
  const Fit fit = m.fit();
  expect_near(fit.nll(), 0.5 + 1.5 * std::log(4 * M_PI), 1e-14);
  expect_near(fit.aic(), 2 * fit.nll() + 2, 0);
  expect_near(fit.se(exp(fit["mu"]))[0], std::exp(2) * std::sqrt(2. / 3), 1e-6);
  expect_all_near(fit.cov(stack({m["mu"], m["twice"]})), Numbers{2. / 3, 4. / 3, 4. / 3, 8. / 3},
                  1e-6);
  expect_near(fit.se("u", ErrorKind::Conditional)[0], std::sqrt(0.5), 1e-12);
  expect_near(m.fit({.fix = {{"mu", {0}}}}).nll(), fit.nll() + 3, 1e-14);
  expect_near(m.fit({.reml = {"mu"}}).nll(), fit.nll() - std::log(4 * M_PI / 3) / 2, 1e-14);
  expect_near(m.fit({.quadrature = 5}).nll(), fit.nll(), 1e-13);
  expect(fit.simulate(1) == fit.simulate(1) && fit.simulate(1)["y"] != fit.simulate(2)["y"]);
  expect(fit.simulate(1, false)["u"] == fit.estimate("u"));
  expect(m.objective().names() == std::vector<std::string>{"mu"});
}

void keeps_every_digit_in_a_file() {
  const Fit fit = everything().fit();
  expect(fit.converged());
  fit.save("array_test.plaice");
  const Fit loaded = Fit::load("array_test.plaice");
  expect(loaded.nll() == fit.nll() && loaded.se("joined") == fit.se("joined"));
  expect(Model::load("array_test.plaice").fit().nll() == fit.nll());
  everything().save("array_test.plaice");
  expect_refusal<FileError>([] { Fit::load("array_test.plaice"); }, "no fit");
}

void refuses_bad_input() {
  Model m = three_effects(), other = three_effects();
  expect_refusal<ModelError>([&] { m["u"][3]; }, "Index 3 is out of range for an axis of size 3");
  expect_refusal<ModelError>([&] { m["u"] + other["u"]; }, "another model");
  expect_refusal<ModelError>([&] { m.param("twice", 1.0); }, "used twice");
  expect_refusal<ModelError>([&] { m.param("a", m["mu"]); }, "start of \"a\"");
  expect_refusal<ModelError>([&] { m.param("a", -1.0, {.lower = 0}); }, "lower bound");
  expect_refusal<DataError>([&] { m.observe("n", Poisson(m["mu"]), {1, -1}); }, "n[1] is -1");
  expect_refusal<ModelError>([&] { m.fit({.start = {{"m", {0}}}}); }, "Nothing is named \"m\"");
  expect_refusal<DataError>([&] { m.fit().refit({{"y", {1, 2}}}); }, "3 values, not 2");
  expect_refusal<Cancelled>([&] { m.fit({.progress = [](int, double) { return false; }}); },
                            "cancelled");
  expect_refusal<FileError>([&] { m.save("no such folder/m.plaice"); }, "no such folder");
}

}  // namespace

int main() {
  computes_as_numpy_does();
  fits_with_options();
  keeps_every_digit_in_a_file();
  refuses_bad_input();
  return failures > 0;
}
