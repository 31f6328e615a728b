// What every method's bindings need: views of arrays, the batch loop, and results as arrays.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "catchability/estimates.hpp"
#include "catchability/numerics/parallel.hpp"

namespace catchability::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
Span<T> view(const Array<T>& array) {
  return {array.data(), array.size()};
}

/// A view of columns[name], empty if there is none. The dictionary keeps the array alive, so it
/// must be of the exact type: a converted copy would not outlive this call.
template <class T = double>
Span<T> column(const py::dict& columns, const char* name) {
  if (!columns.contains(name)) return {};
  const py::object values = columns[name];
  if (!py::isinstance<py::array_t<T, py::array::c_style>>(values)) {
    throw py::type_error(std::string(name) + " is not a contiguous array of the right type");
  }
  return view(py::reinterpret_borrow<Array<T>>(values));
}

/// Checks that `starts` cuts `rows` rows into consecutive groups, and returns how many.
inline Index group_count(const Span<std::int64_t>& starts, Index rows) {
  bool valid = !starts.empty() && starts[0] >= 0 && starts[starts.size() - 1] <= rows;
  for (Index i = 1; i < starts.size(); ++i) valid = valid && starts[i - 1] <= starts[i];
  if (!valid) throw InputError("group starts must rise, and stay within the rows");
  return starts.size() - 1;
}

/// Calls work(execution) without the GIL. Ctrl-C stops it, and surfaces as KeyboardInterrupt.
template <class Work>
void without_gil(int threads, Work work) {
  using Clock = std::chrono::steady_clock;
  auto last_check = Clock::now();
  const Execution execution{threads, [&last_check] {
                              if (Clock::now() - last_check < std::chrono::milliseconds(50))
                                return false;
                              const py::gil_scoped_acquire acquire;
                              last_check = Clock::now();
                              return PyErr_CheckSignals() != 0;
                            }};
  try {
    const py::gil_scoped_release release;
    work(execution);
  } catch (const Interrupted&) {
    throw py::error_already_set();
  }
}

/// Runs fit_one(i[, within]) for i in [0, count), and returns what Python's `Records` is made
/// from. extras(result, out) writes one number for each of `extra_names`.
template <class FitOne, class Extras>
py::dict fit_batch(Index count, Index parameters, const std::vector<const char*>& extra_names,
                   int threads, FitOne fit_one, Extras extras) {
  const auto extra_count = static_cast<Index>(extra_names.size());
  Array<double> table({count, Index{4}, parameters});
  Array<double> covariance({count, parameters, parameters});
  Array<double> extra({count, extra_count});
  Array<double> loglik(count);
  Array<std::int64_t> rows(count);
  Array<std::int8_t> status(count);
  std::vector<std::string> messages(count);

  const auto job = [&, table = table.mutable_data(), covariance = covariance.mutable_data(),
                    extra = extra.mutable_data(), loglik = loglik.mutable_data(),
                    rows = rows.mutable_data(),
                    status = status.mutable_data()](Index i, const Execution& within) {
    auto result = numerics::run_job(fit_one, within, i);
    if (result.estimate.size() != parameters) throw std::logic_error("wrong parameter count");
    Eigen::Map<Matrix>(table + i * 4 * parameters, parameters, 4) << result.estimate, result.se,
        result.lower, result.upper;
    Eigen::Map<Matrix>(covariance + i * parameters * parameters, parameters, parameters) =
        result.covariance;
    extras(result, extra + i * extra_count);
    loglik[i] = result.loglik;
    rows[i] = result.rows;
    status[i] = static_cast<std::int8_t>(result.status);
    messages[i] = std::move(result.message);
  };
  without_gil(threads,
              [&](const Execution& execution) { numerics::parallel_for(count, execution, job); });

  py::list message_list;
  for (const auto& message : messages) message_list.append(message);
  py::dict named_extras;
  for (Index j = 0; j < extra_count; ++j) {
    named_extras[extra_names[j]] = extra[py::make_tuple(py::ellipsis(), j)];
  }
  using py::literals::operator""_a;
  return py::dict("table"_a = table, "covariance"_a = covariance, "loglik"_a = loglik,
                  "rows"_a = rows, "status"_a = status, "message"_a = message_list,
                  "extras"_a = named_extras);
}

void bind_numerics(py::module_& parent);
void bind_study(py::module_& parent);
void bind_calibration(py::module_& parent);
void bind_availability(py::module_& parent);
void bind_capture(py::module_& parent);
void bind_longline(py::module_& parent);
void bind_calibration_smooth(py::module_& parent);
void bind_calibration_study(py::module_& parent);

}  // namespace catchability::bindings
