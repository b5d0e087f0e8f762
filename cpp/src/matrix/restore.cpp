// A node's record has its operation's name, and the integers: its size, one setting, and the
// numbers of its operands among the nodes before it.

#include "matrix/restore.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "graph/array.hpp"
#include "graph/function_table.hpp"

namespace plaice::core {
namespace {

const std::map<std::string_view, Dependence> kInputKinds{
    {"data", kData}, {"parameter", kParameters}, {"effect", kEffects}, {"unknown", kUnknown}};

std::shared_ptr<const Operation> restore_operation(const Record& record) {
  if (record.name == "matmul") return restore_product(record);
  if (record.name == "cumsum") return restore_cumsum(record);
  if (record.name == "inverse") return restore_inverse(record);
  if (record.name == "cholesky") return restore_cholesky(record);
  if (record.name == "sparse_log_determinant") return restore_sparse_log_determinant(record);
  if (record.name == "root") return restore_root(record);
  record.refuse();
}

Record store_index(const Index& index) {
  if (!index.is_single_run()) return {"positions", index.positions()};
  return {index.is_range() ? "range" : "repeat", {index.start(), index.size()}};
}

/// `count` positions in an array of the given size.
Index restore_index(const Record& record, int count, int size) {
  const auto is_inside = [=](double position) {
    return position >= Index::kHole && position < size;
  };
  if (record.name == "positions") {
    if (std::ssize(record.integers) != count || !std::ranges::all_of(record.integers, is_inside))
      record.refuse();
    return Index(record.integers);
  }
  const auto [start, length] = record.fields<2>();
  const bool is_range = record.name == "range";
  if (length != count || !is_inside(start) ||
      (is_range ? start < 0 || !is_inside(start + (count - 1.0)) : record.name != "repeat"))
    record.refuse();
  return is_range ? Index::range(start, count) : Index::repeat(start, count);
}

NodeId restore_elementwise(Graph& graph, const Record& stored, std::span<const NodeId> operands) {
  const int size = stored.integers[0], orders = stored.integers[1];
  const auto function = std::ranges::find(function_table(), stored.name, &FunctionInfo::name);
  if (function == function_table().end() || function->arity != std::ssize(operands))
    stored.refuse();
  int longest = 1, total_order = 0;
  for (int k = 0; k < function->arity; ++k) {
    const int length = graph[operands[k]].size, order = orders >> 4 * k & 15;
    if ((length != 1 && length != size) || (order > 0 && !(function->differentiable >> k & 1)))
      stored.refuse();
    longest = std::max(longest, length);
    total_order += order;
  }
  if (size != longest || orders >> 4 * function->arity || total_order > function->max_order)
    stored.refuse();
  return graph.add_elementwise(function - function_table().begin(), orders, operands, size);
}

using Operations = std::vector<std::shared_ptr<const Operation>>;

/// Checks every size and position, so that no later step can leave its arrays.
NodeId restore_node(Graph& graph, const Record& stored, std::vector<NodeId> operands,
                    const Operations& operations) {
  const int size = stored.integers[0], setting = stored.integers[1];
  const auto require = [&](bool holds) {
    if (!holds) stored.refuse();
  };
  require(size >= 0);
  size_of({size});
  std::vector<double> sizes{1.0 * size};
  for (NodeId operand : operands) sizes.push_back(graph[operand].size);
  if (stored.name == "constant") {
    require(std::ssize(stored.numbers) == size);
    return graph.add_constant(std::make_shared<const std::vector<double>>(stored.numbers));
  }
  if (kInputKinds.contains(stored.name))
    return graph.add_input(setting, size, kInputKinds.at(stored.name));
  require(!operands.empty() && std::ranges::min(sizes) > 0);
  if (stored.name == "gather" || stored.name == "scatter") {
    const bool gathers = stored.name == "gather";
    const Index index = restore_index(stored.only_child(), sizes[!gathers], sizes[gathers]);
    // Other single runs have simpler forms, and are never stored.
    require(!index.is_single_run() ||
            (!index.has_holes() && (gathers ? index.is_range() || sizes[1] == 1 : size == 1)));
    return graph.add_indexed(gathers ? Op::Gather : Op::Scatter, operands[0], index, size);
  }
  if (stored.name == "concatenate") {
    require(std::reduce(sizes.begin() + 1, sizes.end()) == size);
    return graph.add_concat(std::move(operands), size);
  }
  if (stored.name == "call") {
    require(operations.at(setting)->sizes() == sizes);
    return graph.add_call(operations[setting], std::move(operands), size);
  }
  return restore_elementwise(graph, stored, operands);
}

}  // namespace

Record store_graph(const Graph& graph, std::span<const NodeId> roots) {
  Record nodes{"nodes"}, operations{"operations"};
  std::map<const Operation*, int> operation_numbers;
  std::vector<int> numbers(graph.size());
  for (NodeId id : graph.ancestors(roots)) {
    const Node& node = graph[id];
    numbers[id] = static_cast<int>(nodes.children.size());
    Record& stored = nodes.children.emplace_back(Record{"", {node.size, 0}});
    for (NodeId operand : graph.operands(id)) stored.integers.push_back(numbers[operand]);
    switch (node.op) {
      case Op::Constant:
        stored.name = "constant";
        stored.numbers.assign(graph.values(id).begin(), graph.values(id).end());
        break;
      case Op::Input:
        stored.name = std::ranges::find(kInputKinds, node.depends, [](const auto& kind) {
                        return kind.second;
                      })->first;
        stored.integers[1] = node.detail;
        break;
      case Op::Elementwise:
        stored.name = function_of(node).name;
        stored.integers[1] = node.detail;
        break;
      case Op::Gather:
      case Op::Scatter:
        stored.name = node.op == Op::Gather ? "gather" : "scatter";
        stored.children = {store_index(graph.index(id))};
        break;
      case Op::Concat:
        stored.name = "concatenate";
        break;
      case Op::Call:
        const auto [found, is_new] =
            operation_numbers.emplace(graph.operation(id).get(), operation_numbers.size());
        if (is_new) operations.children.push_back(graph.operation(id)->record());
        stored.name = "call";
        stored.integers[1] = found->second;
    }
  }
  Record record{"graph"};
  for (NodeId root : roots) record.integers.push_back(numbers[root]);
  record.children.push_back(std::move(operations));
  record.children.push_back(std::move(nodes));
  return record;
}

std::vector<Expr> restore_graph(Graph& graph, const Record& record) {
  Operations operations;
  for (const Record& stored : record["operations"].children)
    operations.push_back(restore_operation(stored));
  std::vector<NodeId> ids;
  for (const Record& stored : record["nodes"].children) {
    if (stored.integers.size() < 2) stored.refuse();
    std::vector<NodeId> operands;
    for (int number : std::span(stored.integers).subspan(2)) operands.push_back(ids.at(number));
    ids.push_back(restore_node(graph, stored, std::move(operands), operations));
  }
  std::vector<Expr> roots;
  for (int number : record.integers) roots.emplace_back(graph, ids.at(number));
  return roots;
}

}  // namespace plaice::core
