#include "support/context.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace plaice::core {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};
constexpr int kMostThreads = 256;

int available_processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1u, std::thread::hardware_concurrency());
}

}  // namespace

class Context::Pool {
 public:
  explicit Pool(int threads) {
    try {
      for (int thread = 1; thread < threads; ++thread) {
        workers_.emplace_back([this, thread] { serve(thread); });
      }
    } catch (const std::system_error&) {
      // The system allows no more threads. Fewer give the same digits.
    }
  }

  ~Pool() {
    {
      const std::lock_guard lock(mutex_);
      closing_ = true;
    }
    wake_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  void run(int count, const std::function<void(int, int)>& task) {
    std::unique_lock lock(mutex_);
    task_ = &task;
    count_ = count;
    next_ = 0;
    lock.unlock();
    wake_.notify_all();
    take_tasks(0);
    lock.lock();
    idle_.wait(lock, [this] { return busy_ == 0; });
    task_ = nullptr;
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  void take_tasks(int thread) {
    try {
      for (int task = next_++; task < count_; task = next_++) (*task_)(task, thread);
    } catch (...) {
      next_ = count_;
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
    }
  }

  void serve(int thread) {
    std::unique_lock lock(mutex_);
    while (true) {
      wake_.wait(lock, [this] { return closing_ || (task_ && next_ < count_); });
      if (closing_) return;
      ++busy_;
      lock.unlock();
      take_tasks(thread);
      lock.lock();
      if (--busy_ == 0) idle_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable wake_, idle_;
  const std::function<void(int, int)>* task_ = nullptr;
  std::atomic<int> next_ = 0;
  int count_ = 0, busy_ = 0;
  bool closing_ = false;
  std::exception_ptr failure_;
  std::vector<std::thread> workers_;
};

Context::Context(int threads, Watcher watcher)
    : threads_(std::min(threads > 0 ? threads : available_processors(), kMostThreads)),
      watcher_(std::move(watcher)),
      next_poll_(std::chrono::steady_clock::now() + kPollInterval) {}

Context::~Context() = default;

void Context::parallel_for(int count, const std::function<void(int, int)>& task) {
  if (threads_ == 1 || count <= 1) {
    for (int i = 0; i < count; ++i) task(i, 0);
    return;
  }
  if (!pool_) pool_ = std::make_unique<Pool>(threads_);
  pool_->run(count, task);
}

void Context::poll() {
  if (!watcher_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_poll_) return;
  next_poll_ = now + kPollInterval;
  watcher_(progress);
}

}  // namespace plaice::core
