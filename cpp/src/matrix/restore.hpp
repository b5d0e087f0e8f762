#pragma once

// Graphs as records. The names of functions and operations are part of the stored format.

#include "graph/operation.hpp"

namespace plaice::core {

/// The given nodes and what they are made from.
Record store_graph(const Graph& graph, std::span<const NodeId> roots);
/// Adds the same nodes in the same order, so that results keep every digit. Returns the roots.
std::vector<Expr> restore_graph(Graph& graph, const Record& record);

std::shared_ptr<const Operation> restore_product(const Record& record);
std::shared_ptr<const Operation> restore_cumsum(const Record& record);
std::shared_ptr<const Operation> restore_inverse(const Record& record);
std::shared_ptr<const Operation> restore_cholesky(const Record& record);
std::shared_ptr<const Operation> restore_sparse_log_determinant(const Record& record);
std::shared_ptr<const Operation> restore_root(const Record& record);

}  // namespace plaice::core
