import json
import math
import os
import pty
import signal
import subprocess

from harness import ProgramTest, command


class Solve(ProgramTest):
    def test_help_and_version_are_printed_once(self):
        self.assertRegex(self.run_program("--version", ranks=2).stdout, r"\Aellix \d+\.\d+\.\d+\n\Z")
        self.assertIn("--probe", self.run_program("solve --help").stdout)

    def test_the_summary_gives_size_method_time_error_and_file(self):
        run = self.run_program("solve @insulated_sides.toml --cells 128", ranks=2)
        for wanted in ("128 x 128", "transform", "time", "max 1.2812e-05", "flux", "insulated_sides.h5"):
            self.assertEqual(run.stdout.count(wanted), 1, run.stdout)
        self.assertEqual(run.stderr, "")
        self.assertEqual(self.files(), ["insulated_sides.h5", "insulated_sides.xdmf", "slope.toml"])

    def test_json_stands_alone_while_petsc_prints(self):
        run = self.run_program("solve -log_view slope.toml --json -ksp_type gmres -pc_type gamg "
                               "-ksp_monitor -ksp_tpye cg --no-output", ranks=2)
        report = json.loads(run.stdout)
        self.assertEqual(report["solver"]["pc"], "gamg")
        self.assertEqual(len(report["warnings"]), 1)
        self.assertIn("-ksp_tpye", report["warnings"][0])
        self.assertIn("KSP Residual norm", run.stderr)
        self.assertIn("PETSc Performance Summary", run.stderr)
        self.assertEqual(self.files(), ["slope.toml"])

    def test_a_lone_run_shares_no_session_folder_with_others(self):
        nowhere = str(self.folder / "slope.toml" / "sessions")
        self.run_program("solve slope.toml", env=os.environ | {"OMPI_MCA_orte_tmpdir_base": nowhere})

    def test_probes_take_formulas_and_negative_numbers(self):
        report = self.report("solve --set domain.x=[-2,2] slope.toml --probe -0.5,0.1 "
                             "--probe '-pi/2,min(1, 2)'")
        self.assertEqual([round(probe["u"], 6) for probe in report["probes"]], [0.5, 8.429204])

    def test_failures_have_their_codes_and_one_message(self):
        self.refused("", 2, "subcommand")
        self.refused("solve slope.toml --cels 8", 2, "--cels")
        self.refused("solve slope.toml --cells 8x", 2, "cells")
        self.refused("solve slope.toml --probe 1", 2, "two coordinates")
        self.refused("solve slope.toml --plot picture.bmp", 2, "png")
        # PETSc itself leaks a string on this way out.
        self.refused("solve slope.toml -pc_type nonsense", 2, "nonsense",
                     env=os.environ | {"LSAN_OPTIONS": "detect_leaks=0"})
        self.refused("solve missing.toml", 4, "missing.toml")
        self.assertEqual(self.files(), ["slope.toml"])

    def test_a_probe_is_checked_before_the_mesh_is_made(self):
        self.refused("solve slope.toml --cells 1000000 --probe 3,0", 2, "outside")

    def test_a_fault_that_only_the_last_rank_sees_comes_through_mpirun(self):
        run = self.refused("solve slope.toml --set 'equation=laplace(u) = sqrt(0.8 - y)' --json",
                           2, "sqrt", ranks=3)
        self.assertEqual(json.loads(run.stdout)["failure"]["code"], 2)
        self.assertNotIn("mpirun", run.stderr)

    def test_a_bad_option_under_mpirun(self):
        self.refused("solve slope.toml --cels 8", 2, "--cels", ranks=2)
        self.refused("solve slope.toml -options_file missing.txt", 2, "missing.txt", ranks=2)

    def test_progress_shows_on_a_terminal_and_not_in_a_pipe(self):
        # A launcher that waits makes the work last, on a machine of any speed.
        (self.folder / "slow.sh").write_text('sleep 2.5; exec mpirun "$@"')
        words = command("scale slope.toml --cells 8 --ranks 1 --repeat 1 --no-output --launcher 'sh slow.sh'")
        screen, terminal = pty.openpty()
        with subprocess.Popen(words, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=terminal):
            piped = subprocess.run(words, cwd=self.folder, capture_output=True, check=True)
        os.write(terminal, b"end")
        self.assertIn(b"run 1 of 1", os.read(screen, 4096))
        self.assertEqual(piped.stderr, b"")
        os.close(screen)
        os.close(terminal)


class Studies(ProgramTest):
    def test_converge_prints_the_order(self):
        table = self.run_program("converge @insulated_sides.toml --cells 32,64,128", ranks=2).stdout
        self.assertRegex(table, r"128 x 128 +1\.281e-05 .* 2\.00 ")

    def test_converge_in_1d_as_json(self):
        rows = self.report("converge @bcd6_problem1.toml --scheme compact4 --cells 20,40")["rows"]
        self.assertEqual([row["cells"] for row in rows], [[20], [40]])
        self.assertIsNone(rows[0]["order"])
        self.assertAlmostEqual(rows[1]["order"], 4, delta=0.05)

    def test_weak_scaling_grows_the_mesh_with_the_ranks(self):
        rows = self.report("scale slope.toml --cells 16 --ranks 1,2 --weak --repeat 1 --plot s.svg")["rows"]
        self.assertEqual([(row["ranks"], row["cells"]) for row in rows], [(1, [16, 16]), (2, [16, 32])])
        self.assertEqual(rows[0]["efficiency"], 1)
        self.assertAlmostEqual(rows[1]["efficiency"],
                               rows[1]["unknowns_per_second"] / rows[0]["unknowns_per_second"] / 2)
        self.run_program("export slope.h5")
        self.assertIn("efficiency", (self.folder / "slope.csv").read_text())
        self.assertIn("parallel efficiency", (self.folder / "s.svg").read_text())

    def test_scale_passes_on_the_failure_of_a_solve(self):
        self.refused("scale @bench_constant.toml --cells 16 --ranks 1 --set 'boundary.all=u_n = 0'",
                     3, "balance")


class Examples(ProgramTest):
    def table(self, name):
        lines = self.run_program("", ranks=2, program="example_" + name).stdout.splitlines()
        return [[float(word) for word in line.split()] for line in lines[1:]]

    def test_five_point_gives_the_table_of_huang(self):
        self.assertEqual(self.table("five_point"), [[4, -0.045481, -0.064319], [8, -0.031658, -0.044771],
                                                    [16, -0.028146, -0.039805], [32, -0.027121, -0.038356]])

    def test_bcd6_gives_the_table_of_ma_and_ge(self):
        errors = [row[1] for row in self.table("bcd6")]
        self.assertAlmostEqual(errors[0] / 1.26e-7, 1, delta=0.01)
        self.assertAlmostEqual(errors[1] / 1.03e-9, 1, delta=0.01)
        self.assertLess(errors[2], 1.05 * 8.25e-12)

    def test_graded_fve_is_uniform_in_eps(self):
        self.assertEqual([(eps, error < 7e-6) for eps, error in self.table("graded_fve")],
                         [(1e-3, True), (1e-6, True), (1e-10, True)])

    def test_heat_steps_follow_the_discrete_mode(self):
        eigenvalue = 8 * 128**2 * math.sin(math.pi / 256)**2
        table = self.table("heat_steps")
        self.assertEqual(len(table), 5)
        for time, centre in table:
            self.assertAlmostEqual(centre, time + (1 + 0.005 * eigenvalue)**-round(time / 0.005), delta=1e-8)


class Embedding(ProgramTest):
    def test_the_library_is_silent_whatever_the_host_started(self):
        for started, ranks in (("nothing", 1), ("nothing", 2), ("mpi", 2), ("mpi-subset", 3), ("petsc", 2)):
            with self.subTest(started=started, ranks=ranks):
                run = self.run_program(started, ranks, program="../tests/embedding")
                self.assertEqual(run.stdout + run.stderr, "")

    def test_the_host_keeps_its_error_handler_and_plans_and_may_ignore_its_children(self):
        self.run_program("mpi-fftw", 2, program="../tests/embedding")
        self.assertIn("</svg>", (self.folder / "host.svg").read_text())


class PetscDebugging(ProgramTest):
    def test_the_checking_allocator_finds_no_corruption_and_no_leak(self):
        for problem in ("slope.toml", "@bench_variable.toml --cells 32", "@cash_01.toml"):
            run = self.run_program(f"solve {problem} --no-output -malloc_debug -malloc_dump")
            self.assertNotRegex(run.stdout + run.stderr, r"PETSC ERROR|corruption|\] *\d+ bytes")

    def test_log_view_lists_stages_and_events_with_flops(self):
        run = self.run_program("solve @bench_variable.toml --no-output -log_view")
        for stage in ("assemble", "solve", "diagnostics"):
            self.assertIn(f"ellix {stage}", run.stdout)
        self.assertRegex(run.stdout, r"EllixIterate +1 1.0 \S+ +\S+ +[1-9]")

    def test_on_error_abort_stops_at_the_error(self):
        self.refused("solve slope.toml -ksp_type nonsense", 2, "nonsense")
        run = self.run_program("solve slope.toml -ksp_type nonsense -on_error_abort", code=-signal.SIGABRT)
        self.assertIn("KSPSetType", run.stderr)


class Launchers(ProgramTest):
    """The variables are those that each launcher's manual names."""

    def test_only_the_first_rank_speaks_and_scale_refuses_to_be_launched(self):
        for variable in ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"):
            first, second = ({**os.environ, "SLURM_STEP_NUM_TASKS": "2", variable: rank} for rank in "01")
            self.assertEqual(self.run_program("--version", env=second).stdout, "")
            self.refused("scale slope.toml --cells 8 --ranks 1", 2, "starts its ranks itself", env=first)

    def test_scale_runs_from_a_batch_script_through_another_launcher(self):
        launcher = self.folder / "srun"
        launcher.write_text('#!/bin/sh\necho "$1 $2 $PRTE_MCA_rmaps_default_mapping_policy" > seen\n'
                            'shift 2\nexec "$@"\n')
        launcher.chmod(0o755)
        batch = {name: value for name, value in os.environ.items() if not name.startswith("PRTE_")}
        self.run_program("scale slope.toml --cells 8 --ranks 1 --repeat 1 --launcher ./srun",
                         env={**batch, "SLURM_PROCID": "0"})
        self.assertEqual((self.folder / "seen").read_text(), "-n 1 :oversubscribe\n")
