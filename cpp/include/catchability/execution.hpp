// How a host runs and stops a long call.
#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>

namespace catchability {

struct Execution {
  int threads = 0;  ///< 0 leaves it to OpenMP, which obeys OMP_NUM_THREADS.
  /// Returning true stops the call. Asked on the calling thread only, and as often as every
  /// microsecond: a costly check should look at a clock first.
  std::function<bool()> interrupted;
};

/// Thrown once Execution::interrupted has returned true and the workers have stopped.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

namespace numerics {

/// What serial code needs of an Execution, whose callback must outlive it. Pass it by value, and
/// poll wherever the work between two polls could otherwise grow to a tenth of a second.
class Watch {
 public:
  Watch() = default;
  Watch(const Execution& execution)
      : interrupted_(execution.interrupted ? &execution.interrupted : nullptr) {}

  void poll() const {
    if (interrupted_ != nullptr && (*interrupted_)()) throw Interrupted();
  }
  /// For a loop of short steps: polls at one in 1,024.
  void poll_at(std::size_t step) const {
    if (step % 1024 == 1023) poll();
  }

 private:
  const std::function<bool()>* interrupted_ = nullptr;
};

}  // namespace numerics
}  // namespace catchability
