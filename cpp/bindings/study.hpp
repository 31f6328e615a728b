// What a method's binding needs to run one chunk of a simulation study.
#pragma once

#include <vector>

#include "catchability/numerics/study.hpp"
#include "common.hpp"

namespace catchability::bindings {

/// Reads Python's `_study.Replicates`.
numerics::Replicates to_replicates(const py::object& replicates);
/// The tallies as one flat array, which Python sends between processes and keeps in checkpoints.
Array<std::int64_t> to_state(std::vector<numerics::Tally> tallies);

/// Tallies replicate(stream, outcomes) over Python's `_study.Replicates`, without the GIL.
template <class Replicate>
Array<std::int64_t> run_study(const py::object& replicates, int threads, Replicate replicate) {
  const numerics::Replicates range = to_replicates(replicates);
  std::vector<numerics::Tally> tallies;
  without_gil(threads, [&](const Execution& execution) {
    tallies = numerics::tally_replicates(range, execution, std::move(replicate));
  });
  return to_state(std::move(tallies));
}

}  // namespace catchability::bindings
