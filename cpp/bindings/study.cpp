#include "study.hpp"

#include <cstring>

namespace catchability::bindings {
namespace {

using numerics::Tally;
using State = Array<std::int64_t>;

// A change to this layout needs a new format number in _running/checkpoints.py.
struct Writer {
  std::vector<std::int64_t> words;

  template <class T>
  void operator()(T value) {
    std::memcpy(&words.emplace_back(), &value, sizeof(std::int64_t));
  }
  std::size_t size(std::size_t count) {
    (*this)(static_cast<std::int64_t>(count));
    return count;
  }
};

struct Reader {
  Span<std::int64_t> words;
  Index next = 0;

  template <class T>
  void operator()(T& value) {
    if (next == words.size()) throw py::value_error("a study's tallies are cut short");
    std::memcpy(&value, &words[next++], sizeof(std::int64_t));
  }
  std::size_t size(std::size_t /*current*/) {
    std::int64_t count = 0;
    (*this)(count);
    if (count < 0 || count > words.size()) throw py::value_error("a study's tallies are damaged");
    return count;
  }
};

std::vector<Tally> from_state(const State& state) {
  Reader reader{view(state)};
  std::vector<Tally> tallies;
  while (reader.next < state.size()) tallies.emplace_back().transfer(reader);
  return tallies;
}

State merge(const State& first, const State& second) {
  auto tallies = from_state(first);
  const auto others = from_state(second);
  if (others.size() != tallies.size())
    throw py::value_error("the tallies are of different studies");
  for (std::size_t j = 0; j < tallies.size(); ++j) tallies[j].merge(others[j]);
  return to_state(std::move(tallies));
}

/// For each tally: its counts, its sums of powers, and the median with its 95% order statistics.
Array<double> summarise(const State& state) {
  auto tallies = from_state(state);
  Array<double> summary({static_cast<Index>(tallies.size()), Index{Tally::kCounts} + 7});
  double* out = summary.mutable_data();
  for (Tally& tally : tallies) {
    for (const auto count : tally.counts) *out++ = static_cast<double>(count);
    for (const auto& sum : tally.powers) *out++ = sum.value();
    const auto count = static_cast<double>(std::max<std::int64_t>(tally.errors.count(), 1));
    for (const double z : {-1.96, 0.0, 1.96}) {
      *out++ = tally.errors.quantile(0.5 + z / (2 * std::sqrt(count)));
    }
  }
  return summary;
}

/// The tallies of outcomes worked out elsewhere: (replicates, targets, 4), holding the status,
/// the estimate and its limits.
State tally(const py::object& replicates, const Array<double>& outcomes) {
  const auto targets = to_replicates(replicates).targets;
  const auto values = outcomes.unchecked<3>();
  if (values.shape(1) != static_cast<Index>(targets.size()) || values.shape(2) != 4) {
    throw py::value_error("outcomes must have the shape (replicates, targets, 4)");
  }
  std::vector<Tally> tallies(targets.size());
  for (Index i = 0; i < values.shape(0); ++i) {
    for (Index j = 0; j < values.shape(1); ++j) {
      if (!(values(i, j, 0) >= 0 && values(i, j, 0) <= 3)) throw py::value_error("no such status");
      const auto status = static_cast<Status>(static_cast<int>(values(i, j, 0)));
      tallies[j].add({status, values(i, j, 1), values(i, j, 2), values(i, j, 3)}, targets[j]);
    }
  }
  return to_state(std::move(tallies));
}

}  // namespace

numerics::Replicates to_replicates(const py::object& replicates) {
  numerics::Replicates range{{},
                             replicates.attr("seed").cast<std::uint64_t>(),
                             replicates.attr("first").cast<Index>(),
                             replicates.attr("last").cast<Index>()};
  for (const py::handle target : replicates.attr("targets")) {
    range.targets.push_back(
        {target.attr("truth").cast<double>(), target.attr("null").cast<double>()});
  }
  return range;
}

State to_state(std::vector<Tally> tallies) {
  Writer writer;
  for (Tally& one : tallies) one.transfer(writer);
  return State(static_cast<Index>(writer.words.size()), writer.words.data());
}

void bind_study(py::module_& parent) {
  auto module = parent.def_submodule("study");
  module.def("merge", &merge);
  module.def("summarise", &summarise);
  module.def("tally", &tally);
}

}  // namespace catchability::bindings
