/// All of the public API, except for PETSc's handles, which are in "ellix/petsc.hpp".
#pragma once

#include "ellix/error.hpp"
#include "ellix/output.hpp"
#include "ellix/problem_file.hpp"
#include "ellix/runtime.hpp"
#include "ellix/solver.hpp"
#include "ellix/study.hpp"
