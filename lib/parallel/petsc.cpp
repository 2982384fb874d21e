#include "parallel/petsc.hpp"

#include <cstring>
#include <string>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

thread_local std::exception_ptr callback_error;

bool user_handles_errors() {
  PetscBool given = PETSC_FALSE;
  for (const char* option : {"-on_error_abort", "-on_error_mpiabort", "-on_error_attach_debugger"}) {
    if (given == PETSC_FALSE) check(PetscOptionsHasName(nullptr, nullptr, option, &given));
  }
  return given == PETSC_TRUE;
}

/// The message of PETSc's last error, or else the code's. The parameters' types differ between releases.
template <class Code, class Text>
std::string message_of(PetscErrorCode code, PetscErrorCode (*look_up)(Code, const char**, Text**)) {
  const char* general = nullptr;
  Text* specific = nullptr;
  static_cast<void>(look_up(code, &general, &specific));
  if (specific != nullptr && specific[std::strspn(specific, " ")] != '\0') return specific;
  return general != nullptr ? general : "error " + std::to_string(code);
}

}  // namespace

QuietPetsc::QuietPetsc() : pushed_(!user_handles_errors()) {
  if (pushed_) check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
}

QuietPetsc::~QuietPetsc() {
  if (pushed_) static_cast<void>(PetscPopErrorHandler());
}

void keep_callback_error(std::exception_ptr error) noexcept { callback_error = std::move(error); }

void throw_petsc_error(PetscErrorCode code) {
  if (callback_error) std::rethrow_exception(std::exchange(callback_error, nullptr));
  const std::string message = "PETSc: " + message_of(code, PetscErrorMessage);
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
