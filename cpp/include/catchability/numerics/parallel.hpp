// The loop over independent jobs: threaded if OpenMP is there, and open to interruption.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <type_traits>

#include "catchability/execution.hpp"
#include "catchability/numerics/arrays.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace catchability::numerics {

inline int default_threads() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

/// Call before fork(): a child would otherwise wait for pool threads that it did not inherit.
inline void release_threads() {
#if defined(_OPENMP) && (_OPENMP >= 201811 || (!defined(__clang__) && __GNUC__ >= 9))
  omp_pause_resource_all(omp_pause_soft);
#endif
}

/// Calls job(arguments..., within), or without `within` if the job does not take it.
template <class Job, class... Arguments>
auto run_job(Job& job, const Execution& within, Arguments&&... arguments) {
  if constexpr (std::is_invocable_v<Job&, Arguments..., const Execution&>) {
    return job(arguments..., within);
  } else {
    return job(arguments...);
  }
}

/// Runs job(i) for i in [0, count), in any order. A job that can take long is job(i, within), and
/// polls that Execution of one thread. If jobs throw, the first exception is rethrown.
template <class Job>
void parallel_for(Index count, const Execution& execution, Job job) {
  const auto caller = std::this_thread::get_id();
  std::atomic<Index> next{0};
  std::atomic<bool> stop{false};
  std::exception_ptr error;
  std::atomic<int> working{0};
  std::mutex mutex;
  std::condition_variable finished;

  const Execution within{1, [&] {
                           return stop ||
                                  (execution.interrupted && std::this_thread::get_id() == caller &&
                                   execution.interrupted());
                         }};
  const auto work = [&] {
    const bool helps = std::this_thread::get_id() != caller;
    if (helps) ++working;
    try {
      for (Index i = next++; i < count; i = next++) {
        Watch(within).poll();
        run_job(job, within, i);
      }
      // Only the caller may poll, so it stays awake while the others finish.
      while (!helps && execution.interrupted && working > 0) {
        Watch(within).poll();
        std::unique_lock lock(mutex);
        finished.wait_for(lock, std::chrono::milliseconds(10), [&] { return working == 0; });
      }
    } catch (...) {
      if (!stop.exchange(true)) error = std::current_exception();
    }
    if (!helps) return;
    const std::scoped_lock lock(mutex);
    if (--working == 0) finished.notify_one();
  };

  const Index wanted = execution.threads > 0 ? execution.threads : default_threads();
  const int threads = static_cast<int>(std::min({wanted, count, Index{1024}}));
  if (threads > 1) {
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
#endif
    work();
  } else {
    work();
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace catchability::numerics
