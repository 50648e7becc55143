"""Living with a host program, a terminal, a batch system and other users."""

import ctypes
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import irls
import numpy as np
import pandas as pd
import pytest
from driver import DRIVER, ROOT, run
from scipy import sparse

TRUTH = np.outer(np.arange(1.0, 9), [1, 2, 3, 5])
GIVEN = np.where(np.eye(8, 4, -1) > 0, np.nan, TRUTH)
COMPLETE = ["complete", "a.npy", "--rank", "1", "-o", "x.npy"]


@pytest.fixture
def folder(tmp_path):
    np.save(tmp_path / "a.npy", GIVEN)
    return tmp_path


def test_a_frame_keeps_its_types():
    frame = pd.DataFrame(GIVEN).astype({0: object, 1: "Int64", 2: "Float32", 3: np.float32})
    filled = irls.complete(frame, 1, round=True)
    np.testing.assert_array_equal(filled.to_numpy(float), TRUTH)
    assert list(map(str, filled.dtypes)) == ["float64", "Int64", "Float32", "float32"]
    assert irls.complete(GIVEN.astype(np.float32), 1, seed=None).dtype == np.float32

    sizes = np.tile([1.0, 9.0], 20) + np.random.default_rng(0).random(40)
    frame = pd.DataFrame(
        {"size": sizes, "kind": pd.Categorical([10, 20] * 20), "note": list(map(str, sizes))}
    )
    frame.loc[3, ["kind", "note"]] = None
    with pytest.warns(UserWarning, match="holes in 'note' were left"):
        filled = irls.complete(frame)
    assert filled["kind"][3] == 20 and filled["kind"].dtype == "category"


def test_sparse_entries_mean_what_those_of_files_do():
    rows, cols = np.nonzero(~np.isnan(GIVEN))
    values = np.tile(3 * GIVEN[rows, cols], 2).astype(np.int8)
    twice = sparse.coo_array((values, (np.tile(rows, 2), np.tile(cols, 2))))
    with pytest.warns(UserWarning, match="averaged"):
        np.testing.assert_allclose(irls.complete(twice, 1), 3 * TRUTH)
    blocks = sparse.bsr_array(np.nan_to_num(GIVEN), blocksize=(2, 2))
    np.testing.assert_allclose(irls.complete(blocks, 1), TRUTH)


def test_a_result_pickles_and_the_imputer_needs_no_files(monkeypatch):
    result = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(irls.fit(GIVEN, 1)))))
    np.testing.assert_allclose(result.x, TRUTH)
    assert result.converged and result.predict([1], [0]) == pytest.approx(2)
    monkeypatch.setattr("tempfile.mkdtemp", None)
    filled = irls.IRLSImputer(rank=1, seed=None).fit_transform(GIVEN.astype(np.float32))
    assert filled.dtype == np.float32
    np.testing.assert_allclose(filled, TRUTH, rtol=1e-5)


def test_importing_needs_no_scikit_learn_and_leaves_the_hosts_blas_alone():
    name = next(
        line.split()[-1]
        for line in Path("/proc/self/maps").read_text().splitlines()
        if "/libopenblas" in line
    )
    assert ctypes.CDLL(name).openblas_get_num_threads() >= 1
    script = f"""
import ctypes, os, sys, numpy as np
sys.modules["sklearn"] = None
blas = ctypes.CDLL({name!r})
blas.openblas_set_num_threads(3)
threads = set(os.listdir("/proc/self/task"))
from irls import *
assert blas.openblas_get_num_threads() == 3 and threads <= set(os.listdir("/proc/self/task"))
during = []
note = lambda *_: during.append(blas.openblas_get_num_threads())
fit(np.outer([1, 2, 3], [1, 2, 3]), 1, progress=note).x
assert set(during) == {{1}} and blas.openblas_get_num_threads() == 3
"""
    subprocess.run([sys.executable, "-B", "-c", script], check=True)


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full", "<&- >&- 2>&-", "2>&1 | true"])
def test_a_failing_stream_does_not_cost_the_result(redirection, folder):
    command = f"'{DRIVER}' {' '.join(COMPLETE)} --verbose {redirection}"
    subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=folder, check=True)
    np.testing.assert_allclose(np.load(folder / "x.npy"), TRUTH)


def test_a_hangup_ends_an_iteration_that_would_take_hours(folder):
    rng = np.random.default_rng(0)
    np.save(
        folder / "a.npy", np.where(rng.random((300, 300)) < 0.5, np.nan, rng.random((300, 300)))
    )
    endless = "step={type='cg', tolerance=0, max_steps=1000000000}"
    flags = [
        "--preset",
        "hm-irls",
        "--set",
        endless,
        "--set",
        "term.smoothing={type='decay', factor=1e-9}",
        "--verbose",
    ]
    with subprocess.Popen(
        [DRIVER, *COMPLETE, *flags], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            assert "iteration    1" in child.stderr.readline()
            time.sleep(0.1)
            child.send_signal(signal.SIGHUP)
            assert child.wait(120) == 3
        finally:
            child.kill()
        assert "SIGHUP" in child.stderr.read() and np.isfinite(np.load(folder / "x.npy")).all()


@pytest.mark.parametrize("variables", [{"SLURM_STEP_NUM_TASKS": "4"}, {"PMI_SIZE": "2"}])
def test_copies_from_another_launcher_are_refused(variables, folder):
    assert "mpirun" in run(folder, *COMPLETE, code=2, env={**os.environ, **variables}).stderr
    run(folder, *COMPLETE, env={**os.environ, **variables, "IRLS_MPI": "off"})
    run(folder, *COMPLETE, env={**os.environ, "SLURM_NTASKS": "4", "SLURM_PROCID": "0"})


def test_a_replaced_file_keeps_its_owner_and_its_folder_is_synced(folder):
    (folder / "x.npy").touch()
    owner = (1234, 5678) if os.getuid() == 0 else (os.getuid(), os.getgroups()[-1])
    os.chown(folder / "x.npy", *owner)
    (folder / "spy.c").write_text(
        "#include <sys/stat.h>\n#include <stdio.h>\nint fsync(int file) { struct stat about; "
        'fstat(file, &about); return !puts(S_ISDIR(about.st_mode) ? "folder" : "file"); }'
    )
    subprocess.run(["cc", "-shared", "-fPIC", "spy.c", "-o", "spy.so"], cwd=folder, check=True)
    assert (
        run(folder, *COMPLETE, env={**os.environ, "LD_PRELOAD": "./spy.so"}).stdout
        == "file\nfolder\n"
    )
    assert ((folder / "x.npy").stat().st_uid, (folder / "x.npy").stat().st_gid) == owner


def rounds_to_finish(folder, *arguments, limit):
    flags = ["--checkpoint", "state", "--resume", "--threads", "1", "--time-limit"]
    for rounds in range(1, 200):
        command = [DRIVER, *map(str, arguments), *flags, str(limit * rounds)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode != 3:
            break
    assert done.returncode == 0, done.stderr
    return rounds


SWEEP = """preset = "matrix-irls"
sweep.trials = 2
problem = { rows = 12, rank = 1 }
grid = { "problem.oversampling" = [2, 3] }
"""


def trials_in(path):
    return pd.read_csv(path).drop(columns="solve_seconds")


def test_a_sweep_prints_its_config_and_resumes(tmp_path):
    (tmp_path / "s.toml").write_text(SWEEP)
    sweep = ["sweep", "s.toml", "--set", "term.0.smoothing.order=2", "--seed", 5]
    printed = run(tmp_path, *sweep, "--print-config").stdout
    (tmp_path / "printed.toml").write_text(printed)
    run(tmp_path, *sweep, "-o", "alone.csv")
    run(tmp_path, "sweep", "printed.toml", "-o", "printed.csv")
    assert rounds_to_finish(tmp_path, *sweep, "-o", "resumed.csv", limit=0) == 4
    for name in ("printed.csv", "resumed.csv"):
        assert trials_in(tmp_path / name).equals(trials_in(tmp_path / "alone.csv"))
    assert (
        "another config"
        in run(tmp_path, "sweep", "s.toml", "--checkpoint", "state", "--resume", code=2).stderr
    )


def test_a_stored_journal_of_version_3_opens(tmp_path):
    (tmp_path / "s.toml").write_text(SWEEP)
    shutil.copy(ROOT / "tests/tools/checkpoints/v3-sweep.npz", tmp_path / "state")
    assert rounds_to_finish(tmp_path, "sweep", "s.toml", limit=0) == 3


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", ROOT / "tools/examples/sparse-phase-retrieval/config.toml"],
        ["complete", ROOT / "tools/examples/penguins/penguins.csv"],
        ["complete", ROOT / "tests/tools/checkpoints/noisy.csv", "--lambda", 0.1],
    ],
)
def test_a_search_a_choice_and_a_blend_resume_to_the_same_bits(arguments, tmp_path):
    run(tmp_path, *arguments, "-o", "alone.npy")
    run(
        tmp_path,
        *arguments,
        "--checkpoint",
        "state",
        "--time-limit",
        0,
        "-o",
        "resumed.npy",
        code=3,
    )
    # Saving every part makes the last checkpoint the same wherever the stops fall.
    rounds_to_finish(tmp_path, *arguments, "--checkpoint-every", 0, "-o", "resumed.npy", limit=0.03)
    assert (tmp_path / "resumed.npy").read_bytes() == (tmp_path / "alone.npy").read_bytes()
    assert len(np.load(tmp_path / "state")["journal_keys"]) > 3
