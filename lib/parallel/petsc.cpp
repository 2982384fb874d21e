#include "parallel/petsc.hpp"

#include <string>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

thread_local std::exception_ptr callback_error;
thread_local std::string first_message;

PetscErrorCode keep_message(MPI_Comm, int, const char*, const char*, PetscErrorCode code, PetscErrorType type,
                            const char* message, void*) {
  if (type == PETSC_ERROR_INITIAL && message != nullptr) first_message = message;
  return code;
}

}  // namespace

QuietPetsc::QuietPetsc() { check(PetscPushErrorHandler(keep_message, nullptr)); }

QuietPetsc::~QuietPetsc() { static_cast<void>(PetscPopErrorHandler()); }

void keep_callback_error(std::exception_ptr error) noexcept { callback_error = std::move(error); }

void throw_petsc_error(PetscErrorCode code) {
  std::string message = std::exchange(first_message, {});
  if (callback_error) std::rethrow_exception(std::exchange(callback_error, nullptr));
  if (message.find_first_not_of(' ') == std::string::npos) {
    const char* text = nullptr;
    static_cast<void>(PetscErrorMessage(code, &text, nullptr));
    message = text != nullptr ? text : "error " + std::to_string(code);
  }
  message = "PETSc: " + message;
  switch (code) {
  case PETSC_ERR_MEM:
    throw OutOfMemory("out of memory. " + message);
  case PETSC_ERR_FILE_OPEN:
  case PETSC_ERR_FILE_READ:
  case PETSC_ERR_FILE_WRITE:
    throw FileError(message);
  case PETSC_ERR_MAT_LU_ZRPVT:
  case PETSC_ERR_MAT_CH_ZRPVT:
  case PETSC_ERR_CONV_FAILED:
  case PETSC_ERR_NOT_CONVERGED:
  case PETSC_ERR_FP:
  case PETSC_ERR_LIB:
    throw NotConverged("the linear solver did not converge. " + message);
  default:
    // What remains are options that PETSc does not know, or cannot combine.
    throw InputError(message);
  }
}

}  // namespace ellix::detail
