import zmq

from replication.suite.execution import Kernels, execute


def test_a_notebook_runs_where_libzmq_lacks_curve(tmp_path, monkeypatch):
    has = zmq.has
    monkeypatch.setattr(zmq, "has", lambda feature: feature != "curve" and has(feature))
    source, target = tmp_path / "product.py", tmp_path / "product.ipynb"
    source.write_text("# %%\nprint(1234 * 5678)\n")
    with Kernels().start({}) as kernel:
        execute(source, target, {}, kernel)
    assert "7006652" in target.read_text()
