#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <optional>

#include "catchability/longline/bootstrap.hpp"
#include "catchability/longline/fit.hpp"
#include "catchability/longline/posterior.hpp"
#include "catchability/longline/study.hpp"
#include "study.hpp"

namespace catchability::bindings {
namespace {

namespace core = longline::detail;
using core::Truth;
using longline::Fit;
using longline::Options;
using longline::PosteriorOptions;

using Shapes = std::array<double, 2>;
using py::literals::operator""_a;

longline::Sets to_sets(const py::dict& columns) {
  const longline::Sets sets{column(columns, "soak"), column(columns, "baited"),
                            column(columns, "empty"), column(columns, "target"),
                            column(columns, "other")};
  for (const auto& counts : {sets.baited, sets.empty, sets.target, sets.other}) {
    if (counts.size() != sets.rows()) throw InputError("the columns differ in length");
  }
  return sets;
}

longline::Model model_named(const std::string& name) {
  constexpr std::array<const char*, 10> names{"CPUE", "SEM1",    "SEM2",    "MEM1",     "MEM2",
                                              "MEM",  "regular", "Hovgard", "adjusted", "censored"};
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (name == names[i]) return static_cast<longline::Model>(i);
  }
  throw InputError("there is no longline model named " + name);
}

Options make_options(const std::string& model, bool sandwich, double level, bool mean_soak,
                     bool profile, double target_escape, std::optional<double> other_escape,
                     double censor_at) {
  const auto se = sandwich ? longline::StandardError::sandwich : longline::StandardError::fisher;
  return {model_named(model), se,           level,    mean_soak, profile,
          target_escape,      other_escape, censor_at};
}

PosteriorOptions make_posterior_options(const std::string& model, Index draws, std::uint64_t seed,
                                        Shapes rate, Shapes escape, Shapes target_escape,
                                        bool between_sets) {
  return {model_named(model),
          draws,
          seed,
          0,
          {rate[0], rate[1]},
          {escape[0], escape[1]},
          {target_escape[0], target_escape[1]},
          between_sets};
}

/// Calls work(group, execution) for one group after another; the threads work within a group.
template <class Work>
void each_group(Index groups, int threads, Work work) {
  without_gil(threads, [&](const Execution& execution) {
    for (Index group = 0; group < groups; ++group) {
      numerics::Watch(execution).poll();
      work(group, execution);
    }
  });
}

py::dict fit_groups(const py::dict& columns, const Array<std::int64_t>& group_starts,
                    const Options& options, int threads) {
  const auto sets = to_sets(columns);
  const auto starts = view(group_starts);
  return fit_batch(
      group_count(starts, sets.rows()), core::parameter_count(options),
      {"dispersion", "error_ratio"}, threads,
      [&](Index i, const Execution& within) {
        return longline::fit(sets.slice(starts[i], starts[i + 1]), options, within);
      },
      [](const Fit& fit, double* out) {
        out[0] = fit.dispersion;
        out[1] = fit.error_ratio;
      });
}

/// (groups, parameters, replicates)
Array<double> bootstrap(const py::dict& columns, const Array<std::int64_t>& group_starts,
                        const Options& options, std::uint64_t seed, Index first, Index last,
                        int threads) {
  const auto sets = to_sets(columns);
  const auto starts = view(group_starts);
  const Index groups = group_count(starts, sets.rows());
  Array<double> estimates({groups, Index{core::parameter_count(options)}, last - first});
  each_group(groups, threads, [&, out = estimates.mutable_data()](Index i, const Execution& how) {
    const RowMatrix part = core::bootstrap(sets.slice(starts[i], starts[i + 1]), options, seed,
                                           first, last, static_cast<std::uint32_t>(i), how);
    std::copy_n(part.data(), part.size(), out + i * part.size());
  });
  return estimates;
}

/// The draws are (groups, parameters, draws).
py::dict posterior(const py::dict& columns, const Array<std::int64_t>& group_starts,
                   PosteriorOptions options, Index first_group, int threads) {
  const auto sets = to_sets(columns);
  const auto starts = view(group_starts);
  const Index groups = group_count(starts, sets.rows());
  Array<double> draws({groups, Index{core::parameter_count(options)}, options.draws});
  std::vector<int> status;
  std::vector<std::string> messages;
  each_group(groups, threads, [&, out = draws.mutable_data()](Index i, const Execution& how) {
    options.group = static_cast<std::uint32_t>(first_group + i);
    const auto part = longline::posterior(sets.slice(starts[i], starts[i + 1]), options, how);
    std::copy_n(part.draws.data(), part.draws.size(), out + i * part.draws.size());
    status.push_back(static_cast<int>(part.status));
    messages.push_back(part.message);
  });
  return py::dict("draws"_a = draws, "status"_a = status, "message"_a = messages);
}

/// (replicates, sets, 4). Replicate i has truths[i], and the last truth serves for the rest.
Array<double> simulate(const std::vector<Truth>& truths, const Array<double>& hooks,
                       const Array<double>& soak, std::uint64_t seed, Index replicates) {
  Array<double> counts({replicates, Index{hooks.size()}, Index{4}});
  without_gil(0, [&, out = counts.mutable_data()](const Execution& execution) {
    numerics::parallel_for(replicates, execution, [&](Index i, numerics::Watch watch) {
      const Truth& truth = truths.at(std::min<std::size_t>(i, truths.size() - 1));
      const RowMatrix part = core::simulate(truth, view(hooks), view(soak), seed, i, watch);
      std::copy_n(part.data(), part.size(), out + i * part.size());
    });
  });
  return counts;
}

Array<std::int64_t> study(const Truth& truth, const Array<double>& hooks, const Array<double>& soak,
                          const std::vector<Options>& models, const py::object& replicates,
                          int threads) {
  return run_study(replicates, threads,
                   core::StudyReplicate(truth, view(hooks), view(soak), models));
}

double adjustment_factor(double baited, double hooks) {
  return hooks > 0 ? core::adjustment_factor(baited, hooks) : numerics::kNaN;
}

}  // namespace

void bind_longline(py::module_& parent) {
  auto module = parent.def_submodule("longline");
  py::class_<Options>(module, "Options").def(py::init(&make_options));
  py::class_<PosteriorOptions>(module, "PosteriorOptions").def(py::init(&make_posterior_options));
  py::class_<Truth>(module, "Truth").def(py::init<double, double, double, double, double>());
  module.def("fit_groups", &fit_groups);
  module.def("bootstrap", &bootstrap);
  module.def("posterior", &posterior);
  module.def("simulate", &simulate);
  module.def("study", &study);
  module.def("adjustment_factor", py::vectorize(&adjustment_factor));
}

}  // namespace catchability::bindings
