#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

namespace plaice::core {

/// An immutable list of positions in a flat array: the pattern of a gather or a scatter.
///
/// Long stretches that repeat or count up are kept as runs, which the kernels move with vector
/// instructions. A single run needs no allocation.
class Index {
 public:
  /// A position that gathers zero and scatters nowhere.
  static constexpr int kHole = -1;

  /// Runs shorter than this on average are slower than a list.
  static constexpr int kShortestRun = 12;

  /// Elements `offset` up to the next run's hold start, start + step, ...; step is 0 or 1.
  struct Run {
    int offset, start, step;
  };

  Index() = default;
  explicit Index(std::vector<int> positions);
  static Index range(int start, int size) { return Index(size, start, 1); }
  static Index repeat(int position, int size) { return Index(size, position, size <= 1); }
  /// `size` elements: holes, except that those from `offset` count from 0 to `length` - 1.
  static Index padded(int offset, int length, int size);

  int size() const { return size_; }
  bool is_single_run() const { return !data_; }
  bool is_range() const { return !data_ && step_ == 1 && start_ != kHole; }
  bool is_repeat() const { return !data_ && (step_ == 0 || size_ == 1); }
  bool is_identity(int source_size) const {
    return is_range() && start_ == 0 && size_ == source_size;
  }
  bool has_holes() const { return data_ ? data_->has_holes : start_ == kHole; }
  /// Whether most listed positions repeat the one before, as those of sorted groups do.
  bool lingers() const { return data_ && data_->lingers; }
  /// If element k of a list is k / period, as a sum or a broadcast along a short last axis makes
  /// it, that period; else 0.
  int period() const { return data_ ? data_->period : 0; }
  /// The first position, if there is a single run.
  int start() const { return start_; }

  /// Exactly one of these is non-empty unless there is a single run. The runs end in a sentinel.
  std::span<const int> listed() const { return data_ ? data_->listed : std::span<const int>(); }
  std::span<const Run> runs() const { return data_ ? data_->runs : std::span<const Run>(); }

  std::vector<int> positions() const;
  int at(int element) const;
  /// The least and greatest position among elements [begin, end); (0, -1) if all are holes.
  std::pair<int, int> bounds(int begin, int end) const;

  /// The index whose element k is this one's element `chosen[k]`.
  Index select(const Index& chosen) const;
  /// For each of `target_size` positions, the element that holds it; none if two do.
  std::optional<Index> inverse(int target_size) const;

  std::uint64_t hash() const;
  bool operator==(const Index& other) const;

 private:
  struct Data {
    std::vector<int> listed;
    std::vector<Run> runs;
    bool has_holes = false, lingers = false;
    int period = 0;
    std::uint64_t hash = 0;
  };

  Index(int size, int start, int step) : size_(size), start_(size ? start : 0), step_(step) {}
  void adopt(Data data);

  int size_ = 0, start_ = 0, step_ = 1;
  std::shared_ptr<const Data> data_;
};

}  // namespace plaice::core
