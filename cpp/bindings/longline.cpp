#include "common.hpp"

namespace catchability::bindings {

void bind_longline(py::module_& parent) { parent.def_submodule("longline"); }

}  // namespace catchability::bindings
