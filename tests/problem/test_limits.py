"""Past a stated limit, and on a damaged file, the refusal is clear and cheap."""

import gzip
import io
import json
import os
import random
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from certkit.checker.core import rationals as exact
from certkit.checker.errors import InputError
from certkit.formats import storage
from certkit.problem import Problem
from tests.problem.support import read, refusal, save_v73

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from certkit.checker.errors import InputError
from certkit.problem import load
from certkit.formats.logs import read_transitions
for path in sys.argv[1:]:
    try:
        for log in load(path).logs:
            list(read_transitions(log, ["x1"], []))
        print(json.dumps("accepted"))
    except InputError as error:
        print(json.dumps(str(error)))
"""
LEARNED = "[model]\nmodes = [{{ A = 1 }}]\n[noise]\nbound = 1\n[data]\nfiles = '{}'\n"


def npy_declaring(shape):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return stream.getvalue() + bytes(64)


def mat_file(variables, **options):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.mark.study
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")
def test_oversized_input_is_refused_under_a_cap_on_memory_and_time(tmp_path, save):
    zeros = bytes(2**27)
    packed = zlib.compress(zeros, 6)
    save(mat_file({})[:128] + struct.pack("<II", 15, len(packed)) + packed, "bomb.mat")
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A.npy", zeros)
    save(gzip.compress(b"x1\n") + gzip.compress(b"1" * 2**20) * 2_000, "line.gz")
    save(npy_declaring((10**6, 10**6)), "huge.npy")
    save(npy_declaring((10**12, 1)), "long.npy")
    cells = mat_file({"A": np.array([[1]], object)})
    save(cells[:160] + struct.pack("<ii", 50_000, 50_000) + cells[168:], "cells.mat")
    save(mat_file({"A": scipy.sparse.csc_array((10**8, 100))}), "sparse.mat")
    save_v73(tmp_path / "huge.mat", {})
    with h5py.File(tmp_path / "huge.mat", "a") as file:
        file.create_dataset("x1", (1, 10**11), "f8", chunks=(1, 1_000))
    os.mkfifo(tmp_path / "pipe")
    cases = {
        "model.A = 1e999999999": "limit",
        "model.A = 1e99999999999999999999999": "limit",
        "model.A = '1e-999999999'": "limit",
        "model.A = 0." + "3" * 10**6: "limit",
        "model.A = " + "3" * 10**5: "digits",
        "model.A = " + "[" * 10**5: "nested too deeply",
        '{"model": ' + "[" * 10**5: "nested too deeply",
        "a." * 10**5 + "b = 1": "limit",
        "model = { " + "a." * 10**5 + "b = 1 }": "limit",
        "model.A = '[" + "(" * 10**5 + "]'": "limit",
        "model.A = '" + "[" * 10**5 + "'": "one pair of brackets",
        "model.A = 'eye(1001)'": "limit of 1,000",
        "model = { A = 'eye(100)', modes = 'free' }": "limit of 2,000",
        "model = { A = 'eye(200)', modes = [" + "{ A = 0 }," * 300 + "] }": "limit of 10,000,000",
        "model.A = { file = 'pipe' }": "pipe or device",
        "model.A = { file = 'bomb.mat' }": "unpacks to more",
        "model.A = { file = 'bomb.npz' }": "unpacks to more",
        "model.A = { file = 'huge.npy' }": "limit",
        "model.A = { file = 'cells.mat' }": "no numeric array",
        "model.A = { file = 'sparse.mat' }": "limit",
        LEARNED.format("line.gz"): "a line is longer",
        LEARNED.format("long.npy"): "declares more entries",
        LEARNED.format("huge.mat"): "unpacks to more",
    }
    paths = [save(text, f"{i}.toml") for i, text in enumerate(cases)]
    output = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *paths], text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )
    for cause, line in zip(cases.values(), output.splitlines(), strict=True):
        assert cause in json.loads(line) and len(line) < 600


def test_a_gzip_bomb_of_valid_rows_is_refused(save, monkeypatch):
    monkeypatch.setattr(storage, "FREE_EXPANSION", 1_000)
    assert "unpacks to more" in refusal(read, save(gzip.compress(b"x\n" + b"1\n" * 2**21)), (["x"], []))


@pytest.mark.parametrize(("method", "most"), [("anytime", 64), ("hoeffding", 16)])
def test_learning_has_a_limit_on_the_modes(method, most):
    keys = {"noise": {"bound": 1}, "data": {"files": [np.zeros((2, 1))], "method": method}}
    assert len(Problem(keys, model={"modes": [{"A": 1}] * most}).statement["modes"]) == most
    assert f"limit of {most}" in refusal(Problem, keys, model={"modes": [{"A": 1}] * (most + 1)})


@pytest.mark.parametrize("spell", ["1/{}".format, "1e-{}".format, lambda i: 2.0**-i, lambda i: 7**i])
def test_a_matrix_is_accepted_exactly_when_the_checker_can_read_it(spell, monkeypatch):
    entries = np.array([spell(i) for i in range(200, 600)], object).reshape(20, 20)
    rows = Problem(model={"A": entries}).statement["nominal"]
    for bits in range(15, 25):
        monkeypatch.setattr(exact, "MAX_MATRIX_BITS", 2**bits)
        try:
            exact.matrix(rows, 20, 20, "A")
        except InputError:
            assert "size in bits" in refusal(Problem, model={"A": entries})
        else:
            assert Problem(model={"A": entries}).statement["nominal"] == rows


COLUMNS = {"x": np.arange(4.0), "u": np.ones(4)}
SAMPLES = {
    "log.mat": lambda path: scipy.io.savemat(path, {"log": COLUMNS, "S": scipy.sparse.eye_array(2).tocsc()}),
    "log.npz": lambda path: np.savez(path, **COLUMNS),
    "log.parquet": pd.DataFrame(COLUMNS).to_parquet,
    "log.xlsx": pd.DataFrame(COLUMNS).to_excel,
    "log.csv.gz": pd.DataFrame(COLUMNS).to_csv,
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_refused_or_read_but_never_crashes(name, tmp_path, save):
    SAMPLES[name](tmp_path / name)
    whole, rng, refused = (tmp_path / name).read_bytes(), random.Random(0), 0
    for trial in range(40):
        content = bytearray(whole[: rng.randrange(len(whole))] if trial % 4 == 0 else whole)
        for _ in range(3 if content else 0):
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            assert len(read(save(bytes(content), name), (["x"], ["u"])).z) <= 3
        except InputError as error:
            assert name in str(error)
            refused += 1
    assert refused >= 10
