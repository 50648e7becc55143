"""Files of arrays with any number of axes, made and read back by other programs."""

import gzip
import io
import struct

import h5py
import netCDF4
import numpy as np
import pytest
import tifffile
import xarray as xr
from driver import run
from PIL import Image
from scipy.io import loadmat, savemat


def sample(shape, low=20.0, high=120.0):
    """An array of rank 1 along every axis, and a tenth of its cells."""
    rng = np.random.default_rng(3)
    truth = np.ones(())
    for length in shape:
        truth = np.multiply.outer(truth, rng.uniform((low / high) ** (1 / len(shape)), 1, length))
    holes = rng.random(shape) < 0.1
    holes[0] = False
    return high * truth, holes


def complete(folder, source, target, *more, **options):
    return run(folder, "complete", source, "--rank", 1, "-o", target, *more, **options)


def refusal(folder, source, *more, target="out.npy"):
    message = complete(folder, source, target, *more, code=2).stderr
    assert not (folder / target).exists()
    assert not list(folder.glob(".irls-*"))
    return message


def check_filled(result, given, truth, holes, tolerance=2.0):
    assert result.shape == given.shape
    np.testing.assert_array_equal(result[~holes], given[~holes])
    np.testing.assert_allclose(result[holes].astype(truth.dtype), truth[holes], atol=tolerance)


def load(path):
    if path.suffix == ".npz":
        return np.load(path)["X"]
    if path.suffix == ".mat":
        return loadmat(path)["X"]
    if path.suffix == ".tif":
        return tifffile.imread(path)
    if path.suffix == ".nc":
        return xr.load_dataset(path, engine="netcdf4")["X"].values
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return file["X"][...]
    return np.load(path)


def save(path, array):
    if path.suffix == ".npz":
        np.savez_compressed(path, X=array, step=0.5, times=np.arange(4), names=["a", "b"])
    elif path.suffix == ".mat":
        savemat(path, {"X": array}, do_compression=True)
    elif path.suffix == ".tif":
        tifffile.imwrite(path, array, photometric="minisblack")
    elif path.suffix == ".nc":
        xr.DataArray(array, name="X").to_netcdf(path, engine="netcdf4")
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["X"] = array
    else:
        np.save(path, array)


KINDS = [".npy", ".npz", ".mat", ".tif", ".nc", ".h5"]


@pytest.mark.parametrize("target", KINDS)
@pytest.mark.parametrize("source", KINDS)
def test_any_format_is_written_as_any_other(tmp_path, source, target):
    truth, holes = sample((9, 5, 1, 6, 7))
    given = np.where(holes, np.nan, truth)
    save(tmp_path / f"a{source}", given)
    complete(tmp_path, f"a{source}", f"b{target}")
    check_filled(load(tmp_path / f"b{target}"), given, truth, holes, 1e-3)


@pytest.mark.parametrize("kind", [".npy", ".npz", ".mat", ".h5"])
@pytest.mark.parametrize("dtype", ["<f4", ">f8", "f2", "u1", ">i2", "i8", "c8", "c16"])
def test_types_orders_and_masks(tmp_path, kind, dtype):
    truth, holes = sample((70, 5, 6))
    truth = truth * (1 + 0.5j) if "c" in dtype else truth
    given = np.asfortranarray((truth if dtype[-2] in "fc1" else truth.round()).astype(dtype))
    save(tmp_path / f"a{kind}", given)
    save(tmp_path / f"mask{kind}", ~holes)
    complete(tmp_path, f"a{kind}", f"b{kind}", "--mask", f"mask{kind}")
    result = load(tmp_path / f"b{kind}")
    check_filled(result, given, truth, holes)
    assert kind != ".h5" or result.dtype == given.dtype


def test_a_mask_may_lack_axes_that_cannot_be_mistaken(tmp_path):
    truth, _ = sample((12, 10, 3))
    holes = np.zeros(truth.shape, bool)
    holes[4, 2] = holes[7, 9] = True
    given = np.where(holes, 255, truth.round()).astype("u1")
    Image.fromarray(given).save(tmp_path / "a.tif")
    Image.fromarray(given).save(tmp_path / "a.png")
    Image.fromarray(~holes[..., 0]).save(tmp_path / "mask.png")
    np.save(tmp_path / "mask.npy", ~holes)
    complete(tmp_path, "a.tif", "b.png", "--mask", "mask.png")
    check_filled(np.asarray(Image.open(tmp_path / "b.png")), given, truth, holes)
    complete(tmp_path, "a.png", "b.tif", "--mask", "mask.npy")
    check_filled(np.asarray(Image.open(tmp_path / "b.tif")), given, truth, holes)
    complete(tmp_path, "a.png", "b.npy", "--mask", "mask.npy")
    assert np.load(tmp_path / "b.npy").shape == (12, 30)

    np.save(tmp_path / "turned.npy", np.ones((12, 3, 10)))
    assert "12 x 3 x 10, but the data is 12 x 10 x 3" in refusal(
        tmp_path, "a.tif", "--mask", "turned.npy"
    )
    np.save(tmp_path / "cube.npy", np.ones((5, 5, 5)))
    np.save(tmp_path / "face.npy", np.ones((5, 5)))
    assert "fits both" in refusal(tmp_path, "cube.npy", "--mask", "face.npy")


@pytest.mark.parametrize("axis", [0, 2])
def test_three_colours_make_a_picture(tmp_path, axis):
    picture = np.random.default_rng(0).integers(0, 256, (8, 9, 3), dtype="u1")
    np.save(tmp_path / "a.npy", np.moveaxis(picture, 2, axis))
    run(tmp_path, "complete", "a.npy", "--rank", 1, "-o", "b.png", code=0)
    np.testing.assert_array_equal(Image.open(tmp_path / "b.png"), picture)


@pytest.mark.parametrize("target", ["b.csv", "b.mtx", "b.xlsx", "b.png"])
def test_a_format_without_axes_is_refused(tmp_path, target):
    np.save(tmp_path / "a.npy", sample((6, 5, 4))[0])
    assert "array of 6 x 5 x 4" in refusal(tmp_path, "a.npy", target=target)


def test_an_archive_names_its_array(tmp_path):
    truth, holes = sample((9, 5, 6))
    given = np.where(holes, np.nan, truth)
    np.savez(tmp_path / "a.npz", counts=given, other=np.ones((2, 2)))
    assert "'counts', 'other'" in refusal(tmp_path, "a.npz")
    assert (
        "is an input" in complete(tmp_path, "a.npz", "a.npz", "--variable", "counts", code=2).stderr
    )
    complete(tmp_path, "a.npz", "b.npz", "--variable", "counts")
    check_filled(np.load(tmp_path / "b.npz")["counts"], given, truth, holes, 1e-3)


def tags_of(path):
    moved = {"StripOffsets", "StripByteCounts", "TileOffsets", "TileByteCounts"}
    with tifffile.TiffFile(path) as file:
        return [{t.name: repr(t.value) for t in p.tags if t.name not in moved} for p in file.pages]


@pytest.mark.parametrize(
    ("shape", "dtype", "options"),
    [
        ((30, 41), "f4", {}),
        ((9, 20, 21), "u1", {"rowsperstrip": 7}),
        ((9, 20, 21), "f2", {}),
        ((9, 20, 21), "u2", {"byteorder": ">", "compression": "zlib", "predictor": True}),
        ((9, 20, 37), "i4", {"tile": (16, 16), "compression": "zlib", "bigtiff": True}),
        ((9, 2, 20, 37), "f8", {"tile": (16, 32)}),
        ((9, 20, 21), "i2", {"compression": "lzma", "rowsperstrip": 3}),
        ((20, 21, 3), "u1", {"photometric": "rgb"}),
        ((9, 3, 20, 21), "u2", {"photometric": "rgb", "planarconfig": "separate"}),
        ((9, 20, 21), "u4", {"metadata": None}),
        ((9, 5, 2, 8, 7), "u2", {"imagej": True, "metadata": {"axes": "TZCYX", "Info": "a"}}),
        ((9, 8, 7), "f4", {"imagej": True, "byteorder": ">", "metadata": {"axes": "ZYX"}}),
    ],
)
def test_a_tiff_changes_only_in_its_holes(tmp_path, shape, dtype, options):
    truth, holes = sample(shape)
    given = np.where(holes, np.nan, truth) if "f" in dtype else np.where(holes, 0, truth.round())
    given = given.astype(dtype)
    extra = [(33550, "d", 3, (30, 30, 0), True), (65000, "s", 0, "private", False)]
    tifffile.imwrite(tmp_path / "a.tif", given, resolution=(2, 3), extratags=extra, **options)
    complete(tmp_path, "a.tif", "b.tif", "--missing", 0)
    result = tifffile.imread(tmp_path / "b.tif")
    assert result.dtype == given.dtype
    check_filled(result, given, truth, holes)
    assert tags_of(tmp_path / "b.tif") == tags_of(tmp_path / "a.tif")
    sizes = {(tmp_path / name).stat().st_size for name in ("a.tif", "b.tif")}
    assert "compression" in options or len(sizes) == 1
    complete(tmp_path, "a.tif", "b.npy", "--missing", 0)
    check_filled(np.load(tmp_path / "b.npy"), given, truth, holes)


@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits", "jpeg"])
def test_pillows_compressions_keep_the_known_pixels(tmp_path, compression):
    truth, holes = sample((24, 32, 3), low=100)
    Image.fromarray(truth.round().astype("u1")).save(tmp_path / "a.tif", compression=compression)
    tifffile.imwrite(tmp_path / "mask.tif", ~holes, photometric="minisblack")
    complete(tmp_path, "a.tif", "b.tif", "--mask", "mask.tif")
    given, result = (np.asarray(Image.open(tmp_path / name)) for name in ("a.tif", "b.tif"))
    check_filled(result, given, truth, holes, 12)


def test_a_fill_is_clamped_and_is_never_the_value_of_a_hole(tmp_path):
    given = np.outer([1, 2, 3, 4, 5, 6, 9], [1, 2, 5, 10, 20, 30])
    wanted = np.minimum(given, 254)
    given[6, 5] = 255
    tifffile.imwrite(tmp_path / "a.tif", given.astype("u1"), extratags=[(42113, "s", 0, "255")])
    complete(tmp_path, "a.tif", "b.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), wanted)


def climate():
    truth, holes = sample((12, 7, 9))
    sst = np.where(holes, np.nan, truth)
    data = xr.Dataset(
        {
            "sst": (("time", "y", "x"), sst, {"units": "°C", "flags": [1, 2]}),
            "time_bnds": (("time", "ends"), np.arange(24.0).reshape(12, 2)),
            "crs": ((), 4326),
        },
        {
            "time": ("time", np.arange(12), {"bounds": "time_bnds"}),
            "y": np.linspace(-3, 3, 7),
            "lat": (("y", "x"), np.ones((7, 9))),
        },
        {"title": "A sea"},
    )
    return data, truth, holes


PACKED = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 70.0, "_FillValue": -32768}


@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"dtype": "f4", "_FillValue": 1e20, "zlib": True, "chunksizes": (12, 2, 4)},
        {"dtype": "f4", "_FillValue": None, "missing_value": -999.9},
        {"dtype": "i1", "_Unsigned": "true", "_FillValue": -1, "scale_factor": 0.5},
        {**PACKED, "zlib": True, "fletcher32": True},
    ],
)
def test_a_netcdf_file_changes_only_in_its_holes(tmp_path, encoding):
    data, truth, holes = climate()
    data.sst.encoding = encoding
    data.to_netcdf(tmp_path / "a.nc", engine="netcdf4", unlimited_dims="time")
    complete(tmp_path, "a.nc", "b.nc")
    given, result = (xr.load_dataset(tmp_path / name) for name in ("a.nc", "b.nc"))
    check_filled(result.sst.values, given.sst.values, truth, holes, 0.5)
    given, result = (xr.load_dataset(tmp_path / name, decode_cf=False) for name in ("a.nc", "b.nc"))
    assert result.sst.dtype == given.sst.dtype
    given.sst.values[holes] = result.sst.values[holes]
    xr.testing.assert_identical(result, given)


def test_outliers_are_floats_on_the_same_coordinates(tmp_path):
    data, truth, _ = climate()
    data.sst[0, 3, 4] = truth[0, 3, 4] - 300
    data.sst.encoding = {**PACKED, "scale_factor": 0.02, "add_offset": -600.0, "dtype": "i4"}
    data.to_netcdf(tmp_path / "a.nc", engine="netcdf4", unlimited_dims="time")
    complete(tmp_path, "a.nc", "b.nc", "--preset", "robust-pca")
    outliers = xr.load_dataset(tmp_path / "b-outliers.nc")
    assert outliers.sst.encoding["dtype"] == "f8"
    assert outliers.sst[0, 3, 4] == pytest.approx(-300, abs=1)
    given = xr.load_dataset(tmp_path / "a.nc")
    outliers.sst.values[...] = given.sst.values
    xr.testing.assert_identical(outliers, given)


def test_cells_that_netcdf_never_wrote_are_holes_and_fills_are_valid(tmp_path):
    truth = np.outer([1.0, 2, 3, 4, 5, 9], [1, 2, 3, 4, 8])
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        axes = [file.createDimension(*axis) for axis in zip("yx", truth.shape, strict=True)]
        variable = file.createGroup("run").createVariable("depth", "f4", axes)
        variable.valid_range = np.float32([0, 50])
        variable[...] = np.ma.masked_greater(truth, 50)
    complete(tmp_path, "a.nc", "a.nc", "--variable", "/run/depth")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        np.testing.assert_array_equal(file["run/depth"][...].filled(0), np.minimum(truth, 50))


@pytest.mark.parametrize("kind", [".npz", ".tif", ".nc"])
def test_pipes_and_gzip(tmp_path, kind):
    truth, holes = sample((9, 5, 6))
    given = np.where(holes, np.nan, truth)
    save(tmp_path / f"a{kind}", given)
    packed = gzip.compress((tmp_path / f"a{kind}").read_bytes())
    complete(tmp_path, "-", f"b{kind}.gz", input=packed, text=False)
    (tmp_path / f"b{kind}").write_bytes(gzip.decompress((tmp_path / f"b{kind}.gz").read_bytes()))
    check_filled(load(tmp_path / f"b{kind}"), given, truth, holes, 1e-3)


def test_hdf5_reads_no_other_file_and_no_plugin(tmp_path):
    save(tmp_path / "other.h5", np.ones((4, 5)))
    (tmp_path / "raw").write_bytes(bytes(160))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink("other.h5", "X")
        file["soft"] = h5py.SoftLink("/link")
        file.create_dataset("stored", (4, 5), "f8", external=[("raw", 0, 160)])
        layout = h5py.VirtualLayout((4, 5), "f8")
        layout[...] = h5py.VirtualSource("other.h5", "X", (4, 5))
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("lzf", data=np.ones((4, 5)), compression="lzf")
        file.create_dataset("huge", (10**5,) * 3, "f4", chunks=(4, 4, 4))[0, 0, 0] = 1
        file.create_dataset("unwritten", (4, 5), "f4")
    for name, cause in {
        "link": "is not one of",
        "soft": "is not one of",
        "stored": "in other files",
        "virtual": "in other files",
        "lzf": "filter 32000",
        "huge": "of memory",
        "unwritten": "no value was written",
    }.items():
        assert cause in refusal(tmp_path, "a.h5", "--variable", name)
    assert "several arrays" in refusal(tmp_path, "a.h5")


def test_what_cannot_be_read_is_named(tmp_path):
    xr.DataArray(np.ones((3, 4))).to_netcdf(tmp_path / "old.nc", format="NETCDF3_CLASSIC")
    assert "nccopy" in refusal(tmp_path, "old.nc")
    with tifffile.TiffWriter(tmp_path / "mixed.tif") as file:
        file.write(np.ones((5, 6)))
        file.write(np.ones((6, 5)))
    assert "page 2 differs" in refusal(tmp_path, "mixed.tif")
    tifffile.imwrite(tmp_path / "first.tif", np.ones((7, 5, 6)), truncate=True)
    assert "only its first page" in refusal(tmp_path, "first.tif")
    Image.new("P", (5, 6)).save(tmp_path / "palette.tif")
    assert "palette" in refusal(tmp_path, "palette.tif")
    np.save(tmp_path / "infinite.npy", np.where(np.arange(24).reshape(2, 3, 4) == 21, np.inf, 1))
    assert "index (1, 2, 1): the value is infinite" in refusal(tmp_path, "infinite.npy")

    stream = io.BytesIO()
    tifffile.imwrite(stream, np.ones((77, 99)), compression="zlib", metadata=None)
    huge = stream.getvalue()
    for length in (77, 99):
        huge = huge.replace(struct.pack("<II", 1, length), struct.pack("<II", 1, 2 * 10**6))
    (tmp_path / "huge.tif").write_bytes(huge)
    assert "of memory" in refusal(tmp_path, "huge.tif")


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_is_refused(tmp_path, kind):
    save(tmp_path / f"a{kind}", sample((9, 15, 16))[0])
    whole = (tmp_path / f"a{kind}").read_bytes()
    for share in (0, 0.001, 0.1, 0.5, 0.95):
        (tmp_path / f"cut{kind}").write_bytes(whole[: int(share * len(whole))])
        assert f"cut{kind}: " in refusal(tmp_path, f"cut{kind}")
