#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <memory>

namespace plaice::core {

struct Progress {
  int evaluations = 0;
  double value = 0;
};

/// The threads of one call into the core, and its way of being watched and interrupted.
/// Workers start when first needed, sleep while idle and end with the context.
class Context {
 public:
  /// Called on the owner's thread a few times a second. It throws to interrupt.
  using Watcher = std::function<void(const Progress&)>;

  /// With `threads` 0, as many as the process may run on.
  explicit Context(int threads = 1, Watcher watcher = {});
  ~Context();

  int threads() const { return threads_; }

  /// Runs task(0..count-1, thread). The first exception is rethrown here.
  void parallel_for(int count, const std::function<void(int task, int thread)>& task);

  /// Runs light work(begin, count) over the elements, in parts if there are very many.
  void for_ranges(int size, auto work) {
    constexpr int kPart = 1 << 16;
    if (size <= kPart || threads_ == 1) return size > 0 ? work(0, size) : void();
    parallel_for((size - 1) / kPart + 1,
                 [&](int part, int) { work(part * kPart, std::min(kPart, size - part * kPart)); });
  }

  /// Gives the watcher its turn, if it is due. Only the owner's thread may call it.
  void poll();

  Progress progress;

 private:
  class Pool;
  int threads_;
  Watcher watcher_;
  std::chrono::steady_clock::time_point next_poll_;
  std::unique_ptr<Pool> pool_;
};

}  // namespace plaice::core
