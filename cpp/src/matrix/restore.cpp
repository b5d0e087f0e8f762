// A node's record has its operation's name, and the integers: its size, one setting, and the
// numbers of its operands among the nodes before it.

#include "matrix/restore.hpp"

#include <algorithm>
#include <map>

#include "graph/function_table.hpp"

namespace plaice {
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

Index restore_index(const Record& record) {
  if (record.name == "positions") return Index(record.integers);
  const auto [start, size] = record.fields<2>();
  return record.name == "range" ? Index::range(start, size) : Index::repeat(start, size);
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
  std::vector<std::shared_ptr<const Operation>> operations;
  for (const Record& stored : record["operations"].children)
    operations.push_back(restore_operation(stored));
  std::vector<NodeId> ids;
  for (const Record& stored : record["nodes"].children) {
    const int size = stored.integers.at(0), setting = stored.integers.at(1);
    std::vector<NodeId> operands;
    for (int number : std::span(stored.integers).subspan(2)) operands.push_back(ids.at(number));
    if (stored.name == "constant") {
      ids.push_back(
          graph.add_constant(std::make_shared<const std::vector<double>>(stored.numbers)));
    } else if (kInputKinds.contains(stored.name)) {
      ids.push_back(graph.add_input(setting, size, kInputKinds.at(stored.name)));
    } else if (stored.name == "gather" || stored.name == "scatter") {
      const Op op = stored.name == "gather" ? Op::Gather : Op::Scatter;
      ids.push_back(
          graph.add_indexed(op, operands.at(0), restore_index(stored.children.at(0)), size));
    } else if (stored.name == "concatenate") {
      ids.push_back(graph.add_concat(std::move(operands), size));
    } else if (stored.name == "call") {
      ids.push_back(graph.add_call(operations.at(setting), std::move(operands), size));
    } else {
      const auto function = std::ranges::find(function_table(), stored.name, &FunctionInfo::name);
      if (function == function_table().end() || function->arity != std::ssize(operands))
        stored.refuse();
      ids.push_back(
          graph.add_elementwise(function - function_table().begin(), setting, operands, size));
    }
  }
  std::vector<Expr> roots;
  for (int number : record.integers) roots.emplace_back(graph, ids.at(number));
  return roots;
}

}  // namespace plaice
