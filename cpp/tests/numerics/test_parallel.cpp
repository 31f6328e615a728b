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
