#include "guest.hpp"

#include <chrono>

namespace ellix::python {
namespace {

namespace py = pybind11;

/// Taking the GIL more often than this would slow a solve beside a busy thread.
constexpr std::chrono::milliseconds signal_interval{50};

std::recursive_mutex& library_mutex() {
  static std::recursive_mutex mutex;
  return mutex;
}

std::exception_ptr& pending() {
  thread_local std::exception_ptr error;
  return error;
}

const char* class_of(const Error& error) {
  if (dynamic_cast<const IllPosed*>(&error) != nullptr) return "IllPosed";
  if (dynamic_cast<const OutOfMemory*>(&error) != nullptr) return "OutOfMemory";
  return std::array{"Error", "Error", "InputError", "NotConverged", "FileError"}.at(
      static_cast<std::size_t>(error.code()));
}

}  // namespace

InLibrary::InLibrary() : lock_(library_mutex()) {}

void in_interpreter(const std::function<void()>& code) {
  if (!pending()) {
    const py::gil_scoped_acquire gil;
    try {
      return code();
    } catch (...) {
      pending() = std::current_exception();
    }
  }
  throw Error(1, "a Python function raised an exception");
}

void raise_pending() {
  if (pending()) std::rethrow_exception(std::exchange(pending(), nullptr));
}

std::shared_ptr<py::object> held(py::object object) {
  return {new py::object(std::move(object)), [](py::object* dying) {
            const py::gil_scoped_acquire gil;
            delete dying;
          }};
}

MPI_Comm communicator(std::optional<int> handle) { return handle ? MPI_Comm_f2c(*handle) : MPI_COMM_WORLD; }

Options interruptible(Options options, MPI_Comm comm) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  if (size > 1) return options;
  options.progress = [next = std::chrono::steady_clock::now() + signal_interval](std::string_view) mutable {
    const auto now = std::chrono::steady_clock::now();
    if (now < next && !pending()) return;
    next = now + signal_interval;
    in_interpreter([] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    });
  };
  return options;
}

void translate(
    std::exception_ptr error) {  // NOLINT(performance-unnecessary-value-param): pybind11's signature.
  try {
    if (error) std::rethrow_exception(error);
  } catch (const Error& failure) {
    const py::object text = py::bytes(failure.what()).attr("decode")("utf-8", "replace");
    PyErr_SetObject(py::module_::import("ellix.errors").attr(class_of(failure)).ptr(), text.ptr());
  }
}

}  // namespace ellix::python
