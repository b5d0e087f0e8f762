#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "derive/hessian.hpp"
#include "derive/sweeps.hpp"
#include "kernel/workspace.hpp"
#include "matrix/matrix.hpp"
#include "matrix/restore.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// f and its slope, in a small graph of their own. The first input is the unknown.
struct Equation {
  Graph graph;
  std::vector<Expr> inputs;
  Expr value, slope;
};

/// Newton's method for one equation. A step that does not lower |f| is halved, until a change of
/// sign brackets the root; from then on a step that leaves the bracket, or is slow, bisects it.
class RootSearch {
 public:
  static constexpr auto kName = "root";
  explicit RootSearch(double start) : trial(start) {}

  void advance(double value, double slope) {
    if (value == 0) {
      done = true;
      return;
    }
    const bool usable = std::isfinite(value);
    if (usable) (value < 0 ? below_ : above_) = trial;
    const bool bracketed = !std::isnan(below_ + above_);
    const double newton = -value / slope;
    if (std::abs(newton) <= 1e-13 * std::abs(trial) && std::isfinite(slope)) {
      finish(std::abs(value) <= best_value_);  // the step is also tiny beside a pole
    } else if (bracketed && usable) {
      const double next = trial + newton;
      const bool helps = (next - below_) * (next - above_) < 0 && std::abs(newton) < last_step_ / 2;
      move_to(helps ? next : (below_ + above_) / 2);
      // The bracket may close on a jump or a pole, which is no root.
      const bool closed = std::abs(above_ - below_) <= 1e-13 * (std::abs(trial) + 1e-3 * reach_);
      if (closed)
        finish(std::abs(newton) <= 1e-7 * (std::abs(trial) + reach_) &&
               std::abs(value) <= best_value_);
    } else if (usable &&
               (std::abs(value) < best_value_ || (std::abs(value) == best_value_ && is_clamped_))) {
      best_ = trial;
      best_value_ = std::abs(value);
      const double limit = 100 * (std::abs(trial) + 1);
      is_clamped_ = std::abs(newton) > limit;
      move_to(trial + (std::isnan(newton) ? limit : std::clamp(newton, -limit, limit)));
      if (last_step_ <= 1e-16 * reach_ && std::isfinite(slope)) done = true;
    } else {
      move_to((trial + best_) / 2);
      if (!(last_step_ > 0)) finish(false);
    }
  }

  double trial;
  bool done = false;

 private:
  void move_to(double next) {
    last_step_ = std::abs(next - trial);
    if (reach_ == 0) reach_ = std::min(last_step_, std::abs(trial) + 1);
    trial = next;
  }

  void finish(bool found) {
    done = true;
    if (!found) trial = math::kNaN;
  }

  double below_ = math::kNaN, above_ = math::kNaN;  // points where f < 0 and f > 0
  bool is_clamped_ = false;
  double best_ = math::kNaN, best_value_ = math::kInfinity;
  double last_step_ = math::kInfinity, reach_ = 0;  // the first step gives the problem's scale
};

/// The least x at which a rising f is not negative. Doubling brackets it; bisection over the
/// doubles in their order then takes at most 64 steps.
class CrossingSearch {
 public:
  static constexpr auto kName = "first_crossing";
  explicit CrossingSearch(double start) : trial(start) {}

  void advance(double value, double) {
    (value >= 0 ? high_ : low_) = trial;
    if (std::isnan(value)) {
      trial = value;
    } else if (std::isinf(low_) || std::isinf(high_)) {
      trial += (value >= 0 ? -1 : 1) * (1 + std::abs(trial) * (1 + 1e-6 * std::abs(trial)));
    } else {
      const std::int64_t middle = std::midpoint(rank(low_), rank(high_));
      done = middle == rank(low_);
      trial = done ? high_ : std::copysign(std::bit_cast<double>(std::abs(middle)), middle);
    }
    done = done || !std::isfinite(trial);
  }

  double trial;
  bool done = false;

 private:
  static std::int64_t rank(double x) {
    const auto size = std::bit_cast<std::int64_t>(std::abs(x));
    return x < 0 ? -size : size;
  }

  double low_ = -math::kInfinity, high_ = math::kInfinity;
};

/// The operands are the start and the equation's known parts.
template <class Search>
class Solver : public OpaqueOperation {
 public:
  explicit Solver(std::shared_ptr<const Equation> equation)
      : equation_(std::move(equation)),
        plan_(std::make_shared<Plan>(
            equation_->graph, equation_->inputs,
            std::vector(1, std::vector{equation_->value, equation_->slope}))) {}

  std::string key() const override { return text("solve ", equation_.get()); }

  Record record() const override {
    std::vector<Expr> roots = equation_->inputs;
    roots.insert(roots.end(), {equation_->value, equation_->slope});
    return {Search::kName, {}, {}, {store_graph(equation_->graph, ids_of(roots))}};
  }

  std::vector<double> sizes() const override {
    std::vector<double> result{1.0 * equation_->value.size()};
    for (const Expr& input : equation_->inputs) result.push_back(input.size());
    return result;
  }

  Evaluator evaluator() const override {
    return [workspace = std::make_shared<Workspace>(plan_)](std::span<const double* const> operands,
                                                            double* result, Context& context) {
      constexpr int kMostSteps = 300;
      for (int k = 0; k < std::ssize(operands); ++k) {
        const std::span<double> input = workspace->input(k);
        std::copy_n(operands[k], input.size(), input.begin());
      }
      std::vector<Search> searches(operands[0], operands[0] + workspace->input(0).size());
      for (int step = 0; step < kMostSteps && !std::ranges::all_of(searches, &Search::done);
           ++step) {
        workspace->run(0, context);
        const auto values = workspace->result(0, 0), slopes = workspace->result(0, 1);
        for (std::size_t k = 0; k < searches.size(); ++k) {
          if (!searches[k].done) searches[k].advance(values[k], slopes[k]);
        }
        std::ranges::transform(searches, workspace->input(0).begin(), &Search::trial);
      }
      for (const Search& search : searches) *result++ = search.done ? search.trial : math::kNaN;
    };
  }

 private:
  std::shared_ptr<const Equation> equation_;
  std::shared_ptr<const Plan> plan_;
};

/// Moves f into a graph of its own. `parts` gets the unknown, then what else f is made from.
std::shared_ptr<Equation> isolate(Expr residual, Expr unknown, std::vector<Expr>& parts) {
  auto equation = std::make_shared<Equation>();
  std::vector<Expr>& inputs = equation->inputs;
  inputs = {input(equation->graph, 0, unknown.size(), kEffects)};
  parts = {unknown};
  const auto known = [&](Expr part) {
    if (const auto number = part.known()) return fill(inputs[0].constant(*number), part.size());
    const int tag = std::ranges::find(parts, part) - parts.begin();
    if (tag == std::ssize(parts)) {
      parts.push_back(part);
      inputs.push_back(input(equation->graph, tag, part.size(), kParameters));
    }
    return inputs[tag];
  };
  // Whatever depends on the unknown was made after it.
  Graph& source = residual.graph();
  std::unordered_map<NodeId, Expr> copies{{unknown.id(), inputs[0]}};
  const auto is_copied = [&](NodeId id) { return copies.contains(id); };
  for (NodeId id = unknown.id() + 1; id <= residual.id(); ++id) {
    if (std::ranges::none_of(source.operands(id), is_copied)) continue;
    std::vector<Expr> operands;
    for (NodeId operand : source.operands(id)) {
      operands.push_back(is_copied(operand) ? copies[operand] : known({source, operand}));
    }
    copies[id] = rebuild(equation->graph, source, id, operands);
  }
  if (!is_copied(residual.id())) throw ModelError("root: f(x) does not depend on x.");
  equation->slope = equation->value = copies[residual.id()];
  return equation;
}

/// x - f(x) / f'(x), where x is parts[0].
Expr newton_step(const Equation& equation, std::span<const Expr> parts) {
  Copier copy(equation.graph, parts[0].graph());
  for (std::size_t k = 0; k < parts.size(); ++k) copy.replace(equation.inputs[k].id(), parts[k]);
  return parts[0] - copy(equation.value.id()) / copy(equation.slope.id());
}

}  // namespace

std::shared_ptr<const Operation> restore_root(const Record& record) {
  Graph stored;
  const auto equation = std::make_shared<Equation>();
  std::vector<Expr> roots = restore_graph(stored, record["graph"]);
  if (roots.size() < 3) record.refuse();
  Copier copy(stored, equation->graph);  // a plan takes only nodes in their simplified form
  for (Expr& root : roots) root = copy(root.id());
  equation->slope = roots.back();
  equation->value = roots.end()[-2];
  equation->inputs.assign(roots.begin(), roots.end() - 2);
  for (int k = 0; k < std::ssize(equation->inputs); ++k) {
    if (equation->inputs[k] !=
        input(equation->graph, k, equation->inputs[k].size(), k == 0 ? kEffects : kParameters))
      record.refuse();
  }
  if (equation->value.size() != roots[0].size() || equation->slope.size() != roots[0].size())
    record.refuse();
  return std::make_shared<Solver<RootSearch>>(equation);
}

Array unknown(Graph& graph, const Shape& shape) {
  return {input(graph, -1 - graph.size(), size_of(shape), kUnknown), shape};
}

Array root(const Array& residual, const Array& unknown, const Array& start) {
  if (residual.shape() != unknown.shape()) {
    throw ModelError("root: f(x) has shape ", describe(residual.shape()), " but x has shape ",
                     describe(unknown.shape()), ".");
  }
  if (unknown.size() == 0) return start;
  std::vector<Expr> parts;
  const auto equation = isolate(residual.flat(), unknown.flat(), parts);
  Context context;
  const Entries jacobian = sparse_jacobian(equation->value, equation->inputs[0], context);
  if (!(jacobian.rows == jacobian.columns)) {
    throw ModelError("root: each element of f(x) may depend only on the same element of x.");
  }
  const Expr ones = fill(equation->value.constant(1), unknown.size());
  equation->slope = pushforward(equation->value, {equation->inputs.data(), 1}, {&ones, 1});
  parts[0] = broadcast_to(start, unknown.shape()).flat();
  parts[0] = invoke(std::make_shared<Solver<RootSearch>>(equation), parts, unknown.size());
  // The solution has no derivatives. Each Newton step doubles its correct Taylor terms: 1, 2, 4.
  for (int step = 0; step < 2; ++step) parts[0] = newton_step(*equation, parts);
  return {parts[0], unknown.shape()};
}

Array first_crossing(const Array& rising, const Array& unknown) {
  if (unknown.size() == 0) return unknown;
  std::vector<Expr> parts;
  const auto equation = isolate(rising.flat(), unknown.flat(), parts);
  parts[0] = zeros(unknown.graph(), unknown.size());
  return {invoke(std::make_shared<Solver<CrossingSearch>>(equation), parts, unknown.size()),
          unknown.shape()};
}

}  // namespace plaice::core
