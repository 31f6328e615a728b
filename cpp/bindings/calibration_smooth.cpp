#include "common.hpp"

namespace catchability::bindings {

void bind_calibration_smooth(py::module_& parent) { parent.def_submodule("calibration_smooth"); }

}  // namespace catchability::bindings
