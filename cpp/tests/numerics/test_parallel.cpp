#include <doctest/doctest.h>

#include <atomic>
#include <chrono>
#include <stdexcept>
#include <thread>
#include <vector>

#include "catchability/numerics/parallel.hpp"

using catchability::Execution;
using catchability::Index;
using catchability::numerics::parallel_for;

TEST_CASE("each job runs once") {
  for (const int threads : {1, 3}) {
    std::vector<int> runs(1000);
    parallel_for(1000, {threads, {}}, [&](Index i) { ++runs[i]; });
    CHECK(runs == std::vector<int>(1000, 1));
  }
}

TEST_CASE("a job's exception reaches the caller") {
  const auto job = [](Index i) {
    if (i == 7) throw std::domain_error("seven");
  };
  CHECK_THROWS_AS(parallel_for(100, {2, {}}, job), std::domain_error);
}

TEST_CASE("a job that never ends is stopped, on whichever thread it runs") {
  for (const bool on_caller : {true, false}) {
    const auto caller = std::this_thread::get_id();
    std::atomic<int> started{0};
    int polls = 0;
    const Execution execution{2, [&] { return started == 2 && ++polls > 3; }};
    const auto job = [&](Index, catchability::numerics::Watch watch) {
#ifdef _OPENMP
      for (++started; started < 2;) std::this_thread::yield();
      if ((std::this_thread::get_id() == caller) != on_caller) return;
#else
      started = 2;
      CHECK_MESSAGE(std::this_thread::get_id() == caller, on_caller);
#endif
      while (true) watch.poll();
    };
    CHECK_THROWS_AS(parallel_for(2, execution, job), catchability::Interrupted);
    CHECK(polls == 4);
  }
}

TEST_CASE("an interruption is polled on the calling thread, and stops the loop") {
  std::thread::id polled_on;
  const Execution execution{2, [&] {
                              polled_on = std::this_thread::get_id();
                              return true;
                            }};
  std::atomic<int> done{0};
  const auto job = [&](Index) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    ++done;
  };
  CHECK_THROWS_AS(parallel_for(100000, execution, job), catchability::Interrupted);
  CHECK(done < 100000);
  CHECK(polled_on == std::this_thread::get_id());
}
