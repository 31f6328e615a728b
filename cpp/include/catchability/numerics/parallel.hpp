// The loop over independent jobs: threaded if OpenMP is there, and open to interruption.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <stdexcept>
#include <thread>

#include "catchability/numerics/arrays.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace catchability {

/// How the host wants a long call run.
struct Execution {
  int threads = 0;  ///< 0 leaves it to OpenMP, which obeys OMP_NUM_THREADS.
  /// Called on the calling thread only, about every 50 ms. Returning true stops the call.
  std::function<bool()> interrupted;
};

/// Thrown once Execution::interrupted has returned true and the workers have stopped.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

namespace numerics {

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

/// Runs job(i) for i in [0, count), in any order. Keep one job well under a second.
/// If jobs throw, the exception of one of them is rethrown after the loop.
template <class Job>
void parallel_for(Index count, const Execution& execution, Job job) {
  using Clock = std::chrono::steady_clock;
  constexpr auto poll_interval = std::chrono::milliseconds(50);
  const auto caller = std::this_thread::get_id();
  std::atomic<Index> next{0};
  std::atomic<bool> stop{false};
  std::exception_ptr error;

  const auto work = [&] {
    const bool polls = execution.interrupted && std::this_thread::get_id() == caller;
    auto last_poll = Clock::now();
    try {
      for (Index i = next++; i < count && !stop; i = next++) {
        job(i);
        if (polls && Clock::now() - last_poll > poll_interval) {
          if (execution.interrupted()) throw Interrupted();
          last_poll = Clock::now();
        }
      }
    } catch (...) {
      if (!stop.exchange(true)) error = std::current_exception();
    }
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

}  // namespace numerics
}  // namespace catchability
