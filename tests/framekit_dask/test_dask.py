import math

import dask.array
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, get_task_stream

import framekit as fk


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize(("dimension", "size"), [(1, 100), (2, None)])
def test_a_cluster_agrees_with_one_machine(client, dimension, size):
    rng = dask.array.random.default_rng(0)
    points = rng.uniform(-1, 1, (280_000, dimension), chunks=(40_000, 1))
    values = dask.array.sin(points.sum(axis=1)) + 1e-3 * rng.standard_normal(280_000, chunks=70_000)
    weights = np.linspace(1, 2, 280_000)
    with get_task_stream(client) as stream:
        remote = fk.fit_data(points, values, size=size, weights=weights)
    local = fk.fit_data(points.compute(), values.compute(), size=size, weights=weights)
    np.testing.assert_allclose(remote.coefficients, local.coefficients, atol=1e-10, rtol=0)
    assert len({task["worker"] for task in stream.data}) == 2


def test_bad_rows_are_named_from_the_cluster(client):
    x = dask.array.arange(100.0, chunks=30)
    with pytest.raises(fk.InputError, match=r"values\[77\]"):
        fk.fit_data(x, dask.array.where(x == 77, np.inf, x))
    with pytest.warns(fk.FramekitWarning, match="row 77$"):
        assert fk.fit_data(x, dask.array.where(x == 77, np.nan, x))(77) == pytest.approx(77)


def test_a_cluster_smooths_and_finds_a_jump(client):
    x = dask.array.random.default_rng(0).uniform(-1, 1, 300_000, chunks=100_000)
    noise = 0.1 * dask.array.random.default_rng(1).standard_normal(300_000, chunks=100_000)
    found = fk.fit_data(x, dask.array.sin(900 * x) + noise)
    assert (found.report.solver, round(found.report.noise, 2)) == ("smoothing", 0.1)
    assert fk.fit_data(x, (x > 0.3) + noise).breaks == pytest.approx([0.3], abs=1e-4, rel=0)


def test_xarray_over_dask_keeps_its_name(client):
    level = xr.DataArray(np.arange(50.0), {"t": np.arange(50.0) / 2}, name="level").chunk(20)
    found = fk.fit_data(level["t"], level)
    assert (found(3), found.report.names) == (pytest.approx(6), ("t", "level"))


def test_a_client_is_an_executor(client):
    found = fk.fit(math.sin, (0, 9), executor=client)
    assert np.array_equal(found.coefficients, fk.fit(math.sin, (0, 9)).coefficients)
