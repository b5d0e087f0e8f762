#include "graph/index.hpp"

#include <algorithm>
#include <climits>

#include "support/hash.hpp"

namespace plaice::core {
namespace {

int period_of(std::span<const int> positions) {
  const int period = std::ranges::find_if(positions, std::identity()) - positions.begin();
  if (period < 2 || period >= Index::kShortestRun) return 0;
  for (int k = 0; k < std::ssize(positions); ++k) {
    if (positions[k] != k / period) return 0;
  }
  return period;
}

const Index::Run* run_holding(std::span<const Index::Run> runs, int element) {
  return &*std::ranges::upper_bound(runs, element, {}, &Index::Run::offset) - 1;
}

}  // namespace

Index::Index(std::vector<int> positions) : size_(static_cast<int>(positions.size())) {
  Data data;
  const std::size_t most_runs = std::max(1, size_ / kShortestRun);
  for (int k = 0; k < size_ && data.runs.size() <= most_runs;) {
    const int start = positions[k];
    const int step = start != kHole && k + 1 < size_ && positions[k + 1] == start + 1;
    data.runs.push_back({k, start, step});
    for (int next = start; k < size_ && positions[k] == next; next += step) ++k;
  }
  if (data.runs.size() <= 1) {
    if (size_ > 0) *this = Index(size_, positions[0], size_ == 1 || data.runs[0].step);
    return;
  }
  data.has_holes = std::ranges::find(positions, kHole) != positions.end();
  if (data.runs.size() > most_runs) {
    int repeats = 0;
    for (int k = 1; k < size_; ++k) repeats += positions[k] == positions[k - 1];
    data.lingers = repeats > size_ / 2;
    data.period = period_of(positions);
    data.runs = {};
    data.listed = std::move(positions);
  }
  adopt(std::move(data));
}

void Index::adopt(Data data) {
  if (!data.runs.empty()) data.runs.push_back({size_, kHole, 0});
  data.hash = mix(hash_bytes<int>(data.listed), hash_bytes<Run>(data.runs));
  data_ = std::make_shared<const Data>(std::move(data));
}

Index Index::padded(int offset, int length, int size) {
  if (length == size) return range(0, size);
  if (length == 0) return repeat(kHole, size);
  Data data;
  data.has_holes = true;
  if (offset > 0) data.runs.push_back({0, kHole, 0});
  data.runs.push_back({offset, 0, 1});
  if (offset + length < size) data.runs.push_back({offset + length, kHole, 0});
  Index index(size, 0, 1);
  index.adopt(std::move(data));
  return index;
}

std::vector<int> Index::positions() const {
  if (!listed().empty()) return data_->listed;
  std::vector<int> result(size_);
  const auto write = [&](const Run& run, int end) {
    for (int k = run.offset; k < end; ++k) result[k] = run.start + run.step * (k - run.offset);
  };
  if (!data_) write({0, start_, step_}, size_);
  for (std::size_t r = 1; r < runs().size(); ++r) write(runs()[r - 1], runs()[r].offset);
  return result;
}

int Index::at(int element) const {
  if (!data_) return start_ + step_ * element;
  if (!listed().empty()) return listed()[element];
  const Run& run = *run_holding(runs(), element);
  return run.start + run.step * (element - run.offset);
}

std::pair<int, int> Index::bounds(int begin, int end) const {
  int least = INT_MAX, greatest = kHole;
  const auto include = [&](int position) {
    if (position != kHole) least = std::min(least, position);
    greatest = std::max(greatest, position);
  };
  if (!listed().empty()) {
    for (int position : listed().subspan(begin, end - begin)) include(position);
  } else if (begin < end) {
    include(at(begin));
    include(at(end - 1));
    if (data_) {
      for (const Run* run = run_holding(runs(), begin); run[1].offset < end; ++run) {
        include(run->start + run->step * (run[1].offset - 1 - run->offset));
        include(run[1].start);
      }
    }
  }
  return {greatest == kHole ? 0 : least, greatest};
}

Index Index::select(const Index& chosen) const {
  if (chosen.is_identity(size_)) return *this;
  if (is_range() && start_ == 0) return chosen;
  if (chosen.size_ == 0) return {};
  if (!chosen.has_holes()) {
    if (chosen.is_repeat()) return repeat(at(chosen.start_), chosen.size_);
    if (is_repeat()) return repeat(start_, chosen.size_);
    if (is_range() && chosen.is_range()) return range(start_ + chosen.start_, chosen.size_);
  }
  std::vector<int> result = chosen.positions();
  if (!runs().empty() && chosen.size_ > size_ / 16) {
    const std::vector<int> own = positions();
    for (int& k : result) k = k == kHole ? kHole : own[k];
  } else {
    for (int& k : result) k = k == kHole ? kHole : at(k);
  }
  return Index(std::move(result));
}

std::optional<Index> Index::inverse(int target_size) const {
  if (is_range()) return padded(start_, size_, target_size);
  if (size_ > target_size && !has_holes()) return std::nullopt;
  std::vector<int> holder(target_size, kHole);
  int element = 0;
  for (int position : positions()) {
    if (position != kHole) {
      if (holder[position] != kHole) return std::nullopt;
      holder[position] = element;
    }
    ++element;
  }
  return Index(std::move(holder));
}

std::uint64_t Index::hash() const { return data_ ? data_->hash : mix(mix(size_, start_), step_); }

bool Index::operator==(const Index& other) const {
  if (size_ != other.size_ || start_ != other.start_ || step_ != other.step_) return false;
  if (data_ == other.data_) return true;
  return data_ && other.data_ && data_->hash == other.data_->hash &&
         data_->listed == other.data_->listed && bytes_of(runs()) == bytes_of(other.runs());
}

}  // namespace plaice::core
