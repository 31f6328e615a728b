#include "common.hpp"

namespace catchability::bindings {

void bind_availability(py::module_& parent) { parent.def_submodule("availability"); }

}  // namespace catchability::bindings
