import csv
import json
import os
import re
from xml.etree import ElementTree

import h5py
import numpy as np
import xarray
from harness import SLOPE, ProgramTest


class ResultFile(ProgramTest):
    def test_h5py_finds_the_same_file_on_any_ranks(self):
        for ranks, cells in ((1, 8), (3, 8), (3, 1)):
            report = self.report(f"solve slope.toml --cells 12x{cells + 1} --probe 1,1", ranks)
            with h5py.File(self.folder / "slope.h5") as result:
                x, y, u = result["x"][:], result["y"][:], result["u"]
                np.testing.assert_allclose(u[:], x[None, :] + 10 * y[:, None], atol=1e-7)
                self.assertEqual((u.dtype, u.shape), (np.float64, (cells + 2, 13)))
                self.assertEqual([dimension[0].name for dimension in u.dims], ["/y", "/x"])
                self.assertEqual(result.attrs["format_version"], 1)
                self.assertEqual(result.attrs["problem"], SLOPE)
                self.assertEqual(list(result.attrs["overrides"]), [f"mesh.cells=[12,{cells + 1}]"])
                self.assertEqual(json.loads(result.attrs["report"]), report)

    def test_xarray_has_the_coordinates(self):
        self.run_program("solve slope.toml")
        self.run_program("solve @two_materials.toml")
        self.run_program("converge @bcd6_problem1.toml --cells 20,40")
        with xarray.open_dataset(self.folder / "slope.h5", engine="h5netcdf") as result:
            self.assertAlmostEqual(float(result.u.sel(x=2, y=0.5)), 7)
        with xarray.open_dataset(self.folder / "two_materials.h5", engine="h5netcdf") as result:
            self.assertEqual(result.u.dims, ("y", "x"))
        with xarray.open_dataset(self.folder / "bcd6_problem1.h5", engine="h5netcdf") as result:
            self.assertAlmostEqual(float(result.u_x.sel(x=0)), np.pi, places=5)
            self.assertAlmostEqual(float(result.u_xx.sel(x=0.5)), -np.pi**2, places=5)
        with xarray.open_dataset(self.folder / "bcd6_problem1.h5", engine="h5netcdf", group="study") as study:
            np.testing.assert_allclose(study.error_max, [1.26e-7, 1.03e-9], rtol=0.01)

    def test_the_xdmf_describes_its_neighbour_and_goes_with_it(self):
        (self.folder / "out").mkdir()
        self.run_program("solve slope.toml -o 'out/a&b.h5'")
        items = ElementTree.parse(self.folder / "out/a&b.xdmf").iter("DataItem")
        self.assertEqual([(item.text, item.get("Dimensions")) for item in items],
                         [("a&b.h5:/x", "13"), ("a&b.h5:/y", "9"), ("a&b.h5:/u", "9 13")])
        self.run_program("solve @bcd6_problem1.toml -o 'out/a&b.h5'")
        self.assertEqual(os.listdir(self.folder / "out"), ["a&b.h5"])

    def test_what_is_no_result_is_refused(self):
        self.run_program("solve slope.toml")
        whole = (self.folder / "slope.h5").read_bytes()
        (self.folder / "cut.h5").write_bytes(whole[:len(whole) // 2])
        (self.folder / "newer.h5").write_bytes(whole)
        with h5py.File(self.folder / "newer.h5", "r+") as result:
            result.attrs["format_version"] = 2
        (self.folder / "reshaped.h5").write_bytes(whole)
        with h5py.File(self.folder / "reshaped.h5", "r+") as result:
            del result["u"]
            result["u"] = np.zeros((2, 2))
        with h5py.File(self.folder / "foreign.h5", "w") as result:
            result["u"] = [1.0, 2.0]
        for name, cause in (("cut.h5", "truncated"), ("newer.h5", "newer"), ("reshaped.h5", "damaged"),
                            ("foreign.h5", "not an ellix result"), ("slope.toml", "not an HDF5 file"),
                            ("missing.h5", "No such file")):
            self.refused(f"plot {name}", 4, cause)
            self.refused(f"export {name}", 4, cause)


class Export(ProgramTest):
    def export(self, words):
        self.run_program(f"export {words} -o table.csv")
        with open(self.folder / "table.csv", newline="") as file:
            header, *rows = csv.reader(file)
        return header, np.array(rows, dtype=float)

    def test_the_whole_field_keeps_every_bit(self):
        self.run_program("solve slope.toml")
        header, rows = self.export("slope.h5")
        self.assertEqual(header, ["x", "y", "u"])
        with h5py.File(self.folder / "slope.h5") as result:
            np.testing.assert_array_equal(rows[:, 2], result["u"][:].ravel())
            np.testing.assert_array_equal(rows[:13, 0], result["x"])

    def test_a_line_follows_the_mesh_or_takes_even_steps(self):
        self.run_program("solve slope.toml")
        for words, count in (("--from 0.3,1 --to 0.3,0", 9), ("--from 0,0.1 --to 2,0.9 --points 50", 50)):
            _, rows = self.export("slope.h5 " + words)
            self.assertEqual(len(rows), count)
            np.testing.assert_allclose(rows[:, 2], rows[:, 0] + 10 * rows[:, 1], atol=1e-7)
        self.refused("export slope.h5 --from 0,0 --to 3,0", 2, "outside")

    def test_a_1d_result_keeps_its_order_between_nodes(self):
        self.run_program("solve @bcd6_problem1.toml --cells 40")
        self.assertEqual(self.export("bcd6_problem1.h5")[0], ["x", "u", "u_x", "u_xx"])
        _, rows = self.export("bcd6_problem1.h5 --from 0 --to 1 --points 37")
        np.testing.assert_allclose(rows[:, 1], np.sin(np.pi * rows[:, 0]), atol=2e-9)


class Plot(ProgramTest):
    def texts(self, name):
        tree = ElementTree.parse(self.folder / name)
        return {"".join(text.itertext()).strip() for text in tree.iter("{http://www.w3.org/2000/svg}text")}

    def test_each_format_is_written(self):
        self.run_program("solve slope.toml --plot direct.png", ranks=2)
        for name, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
            self.run_program(f"plot slope.h5 -o {name}")
            self.assertTrue((self.folder / name).read_bytes().startswith(start))
        self.assertEqual((self.folder / "direct.png").read_bytes(), (self.folder / "a.png").read_bytes())

    def test_a_colour_map_has_labels_and_true_proportions(self):
        self.run_program("solve slope.toml --no-output --plot map.svg")
        self.assertLessEqual({"x", "y", "u"}, self.texts("map.svg"))
        picture = (self.folder / "map.svg").read_text()
        size = re.search(r"<image [^>]*width='([\d.]+)' height='([\d.]+)'", picture)
        self.assertAlmostEqual(float(size[1]) / float(size[2]), 2, delta=0.02)

    def test_a_line_shows_its_error_and_mesh(self):
        self.run_program("solve @fve_layer.toml")
        self.run_program("plot fve_layer.h5 -o line.svg")
        self.assertLessEqual({"x", "u", "|error|", "cell width"}, self.texts("line.svg"))

    def test_a_convergence_study_shows_its_slope(self):
        self.run_program("converge @bcd6_problem1.toml --scheme compact4 --cells 20,40,80")
        self.run_program("plot bcd6_problem1.h5 -o study.svg")
        self.assertLessEqual({"max error", "order 4"}, self.texts("study.svg"))

    def test_titles_and_names_stay_text(self):
        title = "it's `touch made` \"u_x\" \\ $HOME ε"
        (self.folder / "odd.toml").write_text(SLOPE.replace('"A slope"', json.dumps(title)))
        self.run_program("solve odd.toml --no-output --plot '|touch made;.svg'")
        self.assertEqual(self.files(), ["odd.toml", "slope.toml", "|touch made;.svg"])
        self.assertTrue(any(text.startswith(title) for text in self.texts("|touch made;.svg")))

    def test_a_missing_gnuplot_is_named(self):
        self.run_program("solve slope.toml")
        self.refused("plot slope.h5", 4, "gnuplot", env=os.environ | {"PATH": str(self.folder)})
