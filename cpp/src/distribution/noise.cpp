#include "distribution/noise.hpp"

#include <algorithm>

#include "distribution/distribution.hpp"
#include "graph/operation.hpp"
#include "matrix/matrix.hpp"
#include "plaice/errors.hpp"
#include "support/random.hpp"

namespace plaice::core {
namespace {

constexpr double kLeastShare = 0x1p-1022;

class Uniforms : public OpaqueOperation {
 public:
  Uniforms(int stream, int count) : stream_(stream), count_(count) {}

  std::string key() const override { return text("uniforms ", stream_, " ", count_); }

  Evaluator evaluator() const override {
    return [*this](std::span<const double* const> operands, double* result, Context&) {
      Random random(*operands[0], stream_);
      std::generate_n(result, count_, [&] { return random.uniform(); });
    };
  }

 private:
  int stream_, count_;
};

}  // namespace

Array Noise::uniform(const Shape& shape) {
  const int size = size_of(shape);
  return {invoke(std::make_shared<Uniforms>(++streams_, size), {&seed_, 1}, size), shape};
}

Array Noise::log_gamma(const Array& order, const Shape& shape) {
  const Array shrink = log(uniform(shape)) / order;
  return log(gamma(order + 1.0, shape)) + shrink;
}

Array Noise::beta(const Array& a, const Array& b, const Shape& shape) {
  const Array first = log_gamma(a, shape);
  return maximum(expit(first - log_gamma(b, shape)), kLeastShare);
}

Array Noise::dirichlet(const Array& alpha, const Shape& shape) {
  const Array logs = log_gamma(alpha, shape);
  return maximum(exp(logs - expand_axis(logsumexp(logs, -1), -1)), kLeastShare);
}

Array draw_by_inversion(const Distribution& d, const Shape& shape, Noise& noise) {
  const Array level = log(noise.uniform(shape));
  const Array x = unknown(level.graph(), shape);
  return first_crossing(d.log_tail(x, Tail::AtMost) - level, x);
}

}  // namespace plaice::core
