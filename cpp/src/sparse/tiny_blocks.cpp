// Independent blocks of equal order are interleaved in tiles: entry (i, j) of every block in a tile
// is contiguous, so each step of the factorisation is one vector loop across the blocks.

#include <algorithm>
#include <numeric>

#include "sparse/layout.hpp"

namespace plaice::core {
namespace {

constexpr int kLargestBlock = 8, kBlocksInTile = 64;

struct Tile {
  int order, lanes, first_place, first_slot;

  int entry(int i, int j) const { return first_slot + (i * (i + 1) / 2 + j) * lanes; }
  int element(int i) const { return first_place + i * lanes; }

  /// target -= a b, in each lane.
  void subtract(double* __restrict target, const double* a, const double* b) const {
    for (int lane = 0; lane < lanes; ++lane) target[lane] -= a[lane] * b[lane];
  }
};

class TinyBlocks : public FactorLayout {
 public:
  /// `members[k]` lists the blocks of order k, one after another.
  explicit TinyBlocks(std::span<const std::vector<int>> members) {
    method = "tiny blocks";
    for (int k = 1; k <= kLargestBlock; ++k) {
      const int blocks = static_cast<int>(members[k].size()) / k;
      for (int first = 0; first < blocks; first += kBlocksInTile) {
        const int lanes = std::min(kBlocksInTile, blocks - first);
        tiles_.push_back({k, lanes, static_cast<int>(order.size()), storage});
        for (int i = 0; i < k; ++i) {
          for (int lane = 0; lane < lanes; ++lane)
            order.push_back(members[k][(first + lane) * k + i]);
        }
        tile_of_.resize(order.size(), static_cast<int>(tiles_.size()) - 1);
        storage += k * (k + 1) / 2 * lanes;
      }
    }
  }

  int slot(int row, int column) const override {
    const Tile& tile = tiles_[tile_of_[row]];
    const int i = row - tile.first_place, j = column - tile.first_place;
    return tile.entry(i / tile.lanes, j / tile.lanes) + i % tile.lanes;
  }

  void factor(double* values, double* pivots, Context&) const override {
    double ratio[kBlocksInTile];
    for (const Tile& tile : tiles_) {
      for (int j = 0; j < tile.order; ++j) {
        const double* pivot = values + tile.entry(j, j);
        std::copy_n(pivot, tile.lanes, pivots + tile.element(j));
        // Bottom up, so that the rows above are still undivided.
        for (int i = tile.order - 1; i > j; --i) {
          double* below = values + tile.entry(i, j);
          for (int lane = 0; lane < tile.lanes; ++lane) ratio[lane] = below[lane] / pivot[lane];
          for (int k = j + 1; k <= i; ++k) {
            tile.subtract(values + tile.entry(i, k), ratio, values + tile.entry(k, j));
          }
          std::copy_n(ratio, tile.lanes, below);
        }
      }
    }
  }

  void forward(const double* factor, double* x, Context&) const override {
    for (const Tile& tile : tiles_) {
      for (int i = 1; i < tile.order; ++i) {
        for (int j = 0; j < i; ++j) {
          tile.subtract(x + tile.element(i), factor + tile.entry(i, j), x + tile.element(j));
        }
      }
    }
  }

  void backward(const double* factor, double* x, Context&) const override {
    for (const Tile& tile : tiles_) {
      for (int i = tile.order - 1; i > 0; --i) {
        for (int j = 0; j < i; ++j) {
          tile.subtract(x + tile.element(j), factor + tile.entry(i, j), x + tile.element(i));
        }
      }
    }
  }

  // Z[i, j] = [i = j] / D[j] - sum over k > j of Z[i, k] L[k, j].
  void invert(const double* factor, const double* pivots, double* inverse,
              Context&) const override {
    for (const Tile& tile : tiles_) {
      for (int j = tile.order - 1; j >= 0; --j) {
        const double* pivot = pivots + tile.element(j);
        for (int i = tile.order - 1; i >= j; --i) {
          double* z = inverse + tile.entry(i, j);
          std::fill_n(z, tile.lanes, 0.0);
          for (int lane = 0; i == j && lane < tile.lanes; ++lane) z[lane] = 1 / pivot[lane];
          for (int k = j + 1; k < tile.order; ++k) {
            tile.subtract(z, inverse + tile.entry(std::max(i, k), std::min(i, k)),
                          factor + tile.entry(k, j));
          }
        }
      }
    }
  }

 private:
  std::vector<Tile> tiles_;
  std::vector<int> tile_of_;
};

}  // namespace

std::unique_ptr<FactorLayout> tiny_blocks_layout(int size, std::span<const int> rows,
                                                 std::span<const int> columns) {
  // Each block is a ring of its members, and is known by the least of them.
  std::vector<int> block(size), next(size), count(size, 1);
  std::iota(block.begin(), block.end(), 0);
  std::iota(next.begin(), next.end(), 0);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const int kept = std::min(block[rows[k]], block[columns[k]]);
    const int joined = std::max(block[rows[k]], block[columns[k]]);
    if (kept == joined) continue;
    if ((count[kept] += count[joined]) > kLargestBlock) return nullptr;
    for (int member = joined; block[member] != kept; member = next[member]) block[member] = kept;
    std::swap(next[kept], next[joined]);
  }
  std::vector<std::vector<int>> members(kLargestBlock + 1);
  for (int least = 0; least < size; ++least) {
    if (block[least] != least) continue;
    for (int k = 0, member = least; k < count[least]; ++k, member = next[member]) {
      members[count[least]].push_back(member);
    }
  }
  return std::make_unique<TinyBlocks>(members);
}

}  // namespace plaice::core
