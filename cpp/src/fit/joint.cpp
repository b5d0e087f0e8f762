#include "fit/joint.hpp"

#include <algorithm>

#include "derive/hessian.hpp"
#include "derive/sweeps.hpp"

namespace plaice::core {

Joint::Joint(Frame& frame, Expr f, Context& context) {
  const Expr parameters = frame.parameters(), effects = frame.effects(), one = f.constant(1);
  const Expr g = gradient(f, effects);
  std::vector<Expr> newton{f, g};
  int entry_count = 0;
  for (const Entries& piece : sparse_hessian(f, effects, context)) {
    pieces.emplace_back(piece.rows, piece.columns);
    newton.push_back(piece.values);
    is_quadratic = is_quadratic && !(piece.values.node().depends & kEffects);
    require_room_for_entries(1.0 * entry_count + piece.size());
    entry_count += piece.size();
  }
  const auto [rows, columns] = entry_places();
  analysis = std::make_shared<CholeskyAnalysis>(effects.size(), rows, columns,
                                                "the Hessian in the random effects");
  context.poll();

  const Expr direction = frame.extra_input(parameters.size(), kDirection);
  const Expr weights = frame.extra_input(entry_count, kWeights);
  const Expr multipliers = frame.extra_input(effects.size(), kMultipliers);
  std::vector<Expr> weighted{f}, seeds{one};
  for (int piece = 2, start = 0; piece < std::ssize(newton); start += newton[piece++].size()) {
    weighted.push_back(newton[piece]);
    seeds.push_back(slice(weights, start, newton[piece].size()));
  }
  std::vector<std::vector<Expr>> targets{newton};
  const auto add_target = [&](std::vector<Expr> results) {
    targets.push_back(std::move(results));
    context.poll();
  };
  add_target({pushforward(g, {&parameters, 1}, {&direction, 1})});
  add_target(pullback(weighted, seeds, std::array{parameters, effects}));
  add_target(pullback({&g, 1}, {&multipliers, 1}, {&parameters, 1}));
  program = frame.compile(targets);
}

std::pair<std::vector<int>, std::vector<int>> Joint::entry_places() const {
  std::vector<int> rows, columns;
  for (const auto& [piece_rows, piece_columns] : pieces) {
    std::ranges::copy(piece_rows.positions(), std::back_inserter(rows));
    std::ranges::copy(piece_columns.positions(), std::back_inserter(columns));
  }
  return {std::move(rows), std::move(columns)};
}

}  // namespace plaice::core
