#include <algorithm>

#include "api/access.hpp"
#include "derive/entries.hpp"

namespace plaice {
namespace core {
namespace {

plaice::Distribution publish(Distribution distribution, const std::shared_ptr<Graph>& graph) {
  Array anchor(zeros(*graph, 1));
  distribution.transformed(
      [&](const Array& x) { return x.flat().node().depends ? anchor = x : x; });
  return Access::make<plaice::Distribution>(publish(anchor), std::move(distribution));
}

plaice::Array at(const plaice::Distribution& distribution, const plaice::Array& x, auto function) {
  const auto graph = home_of(std::array{Access::state(distribution).anchor, x});
  return publish(function(bring(distribution, *graph), bring(x, *graph)));
}

void require_one_element(const plaice::Array& x) {
  if (x.size() != 1)
    throw ModelError("One number is needed here, not shape ", describe(x.shape()), ".");
}

}  // namespace

Distribution bring(const plaice::Distribution& distribution, Graph& graph) {
  return Access::state(distribution).distribution.transformed([&](const Array& x) {
    return bring(publish(x), graph);
  });
}

plaice::Distribution make_distribution(std::string family, std::vector<plaice::Array> arguments,
                                       std::vector<plaice::Distribution> parts) {
  std::vector<plaice::Array> everything = arguments;
  for (const auto& part : parts) everything.push_back(Access::state(part).anchor);
  const auto graph = home_of(everything);
  std::vector<Array> own_arguments;
  std::vector<Distribution> own_parts;
  for (const auto& argument : arguments) own_arguments.push_back(bring(argument, *graph));
  for (const auto& part : parts) own_parts.push_back(bring(part, *graph));
  return publish({family, std::move(own_arguments), std::move(own_parts)}, graph);
}

plaice::Distribution make_field(const std::vector<plaice::Array>& scales,
                                const std::vector<Triplets>& matrices) {
  if (scales.empty() || scales.size() != matrices.size())
    throw ModelError("GMRF has ", scales.size(), " scales for ", matrices.size(), " matrices.");
  const int order = matrices[0].row_count;
  std::vector<int> rows, columns;
  for (const Triplets& matrix : matrices) {
    if (matrix.row_count != order || matrix.column_count != order)
      throw ModelError("GMRF's matrices must all be square, and of one size.");
    std::ranges::copy(matrix.rows, std::back_inserter(rows));
    std::ranges::copy(matrix.columns, std::back_inserter(columns));
  }
  for (std::size_t k = 0, given = rows.size(); k < given; ++k) {  // a symmetric pattern
    rows.push_back(columns[k]);
    columns.push_back(rows[k]);
  }
  const DistinctPairs places(rows, columns);
  const auto graph = home_of(scales);
  Expr entries = zeros(*graph, static_cast<int>(places.rows.size()));
  auto number = places.numbers.begin();
  for (std::size_t k = 0; k < scales.size(); ++k) {
    require_one_element(scales[k]);
    std::vector<double> values(places.rows.size());
    for (double value : matrices[k].values) values[*number++] += value;
    entries = entries + bring(scales[k], *graph).flat() * constant(*graph, std::move(values));
  }
  const auto pattern = std::make_shared<FieldPattern>(order, places.rows, places.columns);
  return publish({"GMRF", {Array(entries)}, {}, pattern}, graph);
}

double as_scalar(const plaice::Array& x, double) {
  require_one_element(x);
  return x.values()[0];
}

Real as_scalar(const plaice::Array& x, Real) {
  require_one_element(x);
  const Expr own = Access::state(x).array.flat();
  return own.node().depends ? Access::real(own) : x.values()[0];
}

}  // namespace core

Array Distribution::logpdf(const Array& x) const {
  return core::at(*this, x, [](const auto& d, const auto& own) { return d.log_density(own); });
}

Array Distribution::cdf(const Array& x) const {
  return core::at(*this, x, [](const auto& d, const auto& own) {
    return exp(d.log_tail(own, core::Tail::AtMost));
  });
}

}  // namespace plaice
