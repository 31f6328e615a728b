#include "common.hpp"

namespace catchability::bindings {

void bind_capture(py::module_& parent) { parent.def_submodule("capture"); }

}  // namespace catchability::bindings
