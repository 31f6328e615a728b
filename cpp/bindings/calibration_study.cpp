#include "common.hpp"

namespace catchability::bindings {

void bind_calibration_study(py::module_& parent) { parent.def_submodule("calibration_study"); }

}  // namespace catchability::bindings
