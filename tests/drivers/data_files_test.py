"""Arrays as NumPy, Pillow, xarray and h5py save them. Each holds 1 + column + 10 * (row from the bottom)."""
import json
import os

import h5py
import numpy as np
import xarray
from PIL import Image

from harness import ProgramTest

CELLS = 1 + np.arange(4) + 10 * np.arange(3)[:, None]
PROBLEM = """equation = "-2e-7*laplace(u) + u = f"
domain = { x = [0, 4], y = [0, 3] }
boundary.all = "u_n = 0"
"""
ESRI = ("ncols 4\nnrows 3\nxllcenter 0.5\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n"
        "21 22 23 24\n11 12 13 14\n1 2 3 ")


class DataFiles(ProgramTest):
    def command(self, name, keys):
        (self.folder / "data.toml").write_text(f'{PROBLEM}data.f = {{ file = "{name}"{keys} }}\n')
        return "solve data.toml --no-output --no-estimate --probe 0.5,0.5 --probe 3.5,0.5 --probe 0.5,2.5"

    def expect(self, name, keys="", values=(1, 4, 21), ranks=1):
        report = json.loads(self.run_program(self.command(name, keys) + " --json", ranks).stdout)
        np.testing.assert_allclose([probe["u"] for probe in report["probes"]], values, rtol=1e-3,
                                   err_msg=name)
        return report

    def test_npy_of_any_type_and_order(self):
        for kind, order in (("<f8", "C"), (">f4", "F"), ("<f2", "C"), ("u1", "F"), (">i8", "C")):
            np.save(self.folder / "f.npy", np.array(CELLS[None], kind, order=order))
            report = self.expect("f.npy", ', at = "cells"')
        self.assertEqual(report["data"], {"f": {"shape": [3, 4], "range": [1, 24], "x": [0, 4], "y": [0, 3]}})
        self.expect("f.npy", ', at = "cells", first_row = "top"', (21, 24, 1), ranks=3)
        np.save(self.folder / "f.npy", CELLS + 1j)
        self.refused(self.command("f.npy", ""), 2, "real")

    def test_a_header_that_claims_too_much_is_refused(self):
        with open(self.folder / "f.npy", "wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**9)})
        (self.folder / "f.pgm").write_text("P5 99999999 99999999 255\n")
        for name in ("f.npy", "f.pgm"):
            self.refused(self.command(name, ""), 2, "too short")

    def test_images_have_their_top_row_at_the_highest_y(self):
        for name, kind, options in (("a.png", "u1", {}), ("b.png", "<u2", {}), ("c.pgm", "u1", {}),
                                    ("d.tif", "f4", {}), ("e.tif", "u1", {"compression": "tiff_lzw"})):
            Image.fromarray(CELLS[::-1].astype(kind)).save(self.folder / name, **options)
            self.expect(name)
        colours = np.dstack([0 * CELLS, CELLS[::-1], CELLS]).astype("u1")
        Image.fromarray(colours).save(self.folder / "colour.png")
        self.refused(self.command("colour.png", ""), 2, "channel")
        self.expect("colour.png", ', channel = "green"')

    def test_an_esri_grid_has_a_position_and_missing_values(self):
        (self.folder / "f.asc").write_text(ESRI + "-9999")
        self.refused(self.command("f.asc", ""), 2, "fill")
        self.expect("f.asc", ", fill = 7", (1, 7, 21))
        (self.folder / "f.asc").write_text(ESRI.replace("yllcorner 0", "yllcorner 100") + "4")
        self.refused(self.command("f.asc", ""), 2, "cover y from 100")

    def test_columns_give_positions_in_any_order(self):
        rows = [f"{y},{x},{x + 10 * y - 4.5},0" for x in (4, -1, 0.3) for y in (3, 0, 1)]
        (self.folder / "f.csv").write_text("\n".join(["y,x (m),load,other"] + rows))
        self.refused(self.command("f.csv", ""), 2, "column")
        self.expect("f.csv", ', column = "load"')
        (self.folder / "f.csv").write_text("\n".join(["y,x,f,other"] + rows[1:]))
        self.refused(self.command("f.csv", ""), 2, "fill a grid")

    def test_an_empty_last_column_is_mentioned(self):
        (self.folder / "f.csv").write_text("1,2,3,4,\n11,12,13,14,\n21,22,23,24,\n")
        self.assertIn("last column", self.expect("f.csv", ', at = "cells"')["warnings"][0])

    def test_netcdf_is_unpacked_and_placed_by_its_coordinates(self):
        x, y = np.array([0, 0.1, 4]), np.array([3, 2.9, 1, 0])
        field = xarray.DataArray(x + 10 * y[:, None] - 4.5, {"lat": y, "lon": x}, name="field")
        packing = {"field": {"dtype": "i2", "scale_factor": 0.1, "add_offset": 10, "_FillValue": -999}}
        for layout in (field.expand_dims("time"), field.T):
            layout.to_netcdf(self.folder / "f.nc", engine="h5netcdf", encoding=packing)
            self.expect("f.nc", ranks=2)

    def test_a_result_on_a_graded_mesh_is_read_back(self):
        self.command("", "")
        self.run_program("solve data.toml --set f=0 --set equation=laplace(u)=0"
                         " --set boundary.all=u=x+10*y-4.5 --set mesh.x.map=s^3 -o first.h5")
        self.expect("first.h5")

    def test_a_rank_reads_only_its_own_rows_of_hdf5(self):
        # The rows are external files, and each rank runs in a folder that holds only the rows near its own.
        rows = 13
        with h5py.File(self.folder / "f.h5", "w") as file:
            file.create_dataset("f", (rows, 5), "f8", external=[(f"row{j}", 0, 40) for j in range(rows)])
        for rank, mine in enumerate((range(9), range(5, rows))):
            os.mkdir(self.folder / str(rank))
            for j in mine:
                np.full(5, 3.0).tofile(self.folder / str(rank) / f"row{j}")
        script = self.folder / "in_own_folder"
        script.write_text('#!/bin/sh\ncd $OMPI_COMM_WORLD_RANK && exec "$ELLIX_BIN/ellix" "$@"\n')
        script.chmod(0o755)
        command = self.command("f.h5", "").replace("data.toml", "../data.toml") + " --cells 12"
        self.assertIn("from 3 to 3", self.run_program(command, 2, program=script).stdout)
        self.run_program(command, 1, code=4)
