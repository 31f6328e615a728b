#include "calibration_tows.hpp"
#include "catchability/calibration/study.hpp"
#include "study.hpp"

namespace catchability::bindings {
namespace {

namespace core = calibration::detail;

core::PairLaw to_law(const py::object& law) {
  return {law.attr("mean").cast<double>(), law.attr("sd").cast<double>(),
          law.attr("gamma_shape").cast<double>()};
}

Array<std::int64_t> run(const py::dict& columns, Index pairs_towed, const py::object& scenario,
                        const py::list& models, const py::list& readings,
                        const py::object& replicates, int threads) {
  std::vector<calibration::Options> options;
  for (const py::handle model : models) options.push_back(model.cast<calibration::Options>());
  std::vector<core::Reading> wanted;
  for (const py::handle reading : readings) {
    wanted.push_back({reading.attr("model").cast<Index>(), reading.attr("parameter").cast<Index>(),
                      reading.attr("length").cast<double>()});
  }
  const core::Scenario truth{to_law(scenario.attr("intercept")), to_law(scenario.attr("slope")),
                             scenario.attr("pairs").cast<Index>()};
  return run_study(replicates, threads,
                   core::StudyReplicate(to_tows(columns), pairs_towed, truth, std::move(options),
                                        std::move(wanted)));
}

}  // namespace

void bind_calibration_study(py::module_& parent) {
  parent.def_submodule("calibration_study").def("run", &run);
}

}  // namespace catchability::bindings
