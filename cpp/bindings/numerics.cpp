#include "catchability/domains.hpp"
#include "common.hpp"

namespace catchability::bindings {

void bind_numerics(py::module_& parent) {
  auto module = parent.def_submodule("numerics");
  module.def("release_threads", &numerics::release_threads);
  module.def("default_threads", &numerics::default_threads);
  module.def("first_outside", [](const Array<double>& values, int domain) {
    if (domain < 0 || domain > static_cast<int>(detail::Domain::count)) throw py::index_error();
    return detail::first_outside(view(values), static_cast<detail::Domain>(domain));
  });
}

}  // namespace catchability::bindings
