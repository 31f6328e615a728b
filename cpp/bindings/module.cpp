#include "common.hpp"

namespace bindings = catchability::bindings;
namespace py = pybind11;

PYBIND11_MODULE(_core, module) {
  module.doc() = "Private: the C++ core of catchability.";
  py::register_local_exception_translator([](std::exception_ptr thrown) {  // NOLINT: API's type
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const catchability::InputError& error) {
      py::set_error(py::module_::import("catchability._errors").attr("InputError"), error.what());
    }
  });
  bindings::bind_numerics(module);
  bindings::bind_study(module);
  bindings::bind_calibration(module);
  bindings::bind_availability(module);
  bindings::bind_capture(module);
  bindings::bind_longline(module);
  bindings::bind_calibration_smooth(module);
  bindings::bind_calibration_study(module);
}
