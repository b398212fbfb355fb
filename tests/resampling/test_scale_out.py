"""Several devices and several processes give what one device gives."""

import json
import shutil
import subprocess
import sys

import pytest
import scale_out_worker

pytestmark = pytest.mark.xdist_group("scale out")

WORKER = [sys.executable, scale_out_worker.__file__]

# In new network and host-name namespaces: bring up loopback, the only interface, and start two
# workers. They find each other by host name, so that name must be the loopback address.
TWO_WORKERS = """
import fcntl, socket, struct, subprocess, sys
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
with socket.socket() as control:
    fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
socket.sethostname("127.0.0.1")
if sys.argv[1:]:
    workers = [subprocess.Popen([*sys.argv[1:], rank], stdout=subprocess.PIPE) for rank in "01"]
    try:
        for worker in workers:
            print(*worker.communicate(timeout=150)[0].decode().splitlines()[-1:])
    finally:
        for worker in workers:
            worker.kill()
"""
ISOLATED = ["unshare", "--map-root-user", "--net", "--uts", sys.executable, "-c", TWO_WORKERS]


def reports(command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=330, check=False)
    assert done.returncode == 0, done.stderr
    found = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    assert found, done.stderr
    return found


def two_processes(scenario):
    if not shutil.which("unshare") or subprocess.run(ISOLATED, capture_output=True).returncode:
        pytest.skip("a network namespace with only loopback cannot be made here")
    return reports([*ISOLATED, *WORKER, scenario])


@pytest.fixture(scope="module")
def alone():
    return scale_out_worker.results()


def test_three_devices_share_the_work(alone):
    (report,) = reports([*WORKER, "devices", "3"])
    assert report["devices"] == 3
    assert {key: report[key] for key in alone} == alone


def test_two_processes_share_the_work(alone):
    first, second = two_processes("processes")
    assert first["jobs"] == [[1, 1000], [75, 999]]
    assert second["jobs"] == [[1, 1001], [76, 999]]
    assert first["seed"] == second["seed"]
    for report in (first, second):
        assert {key: report[key] for key in alone} == alone
        assert "different data" in report["mismatch"]


def test_a_lost_process_is_an_error():
    (survivor,) = two_processes("lost")
    assert "worker process was lost" in survivor["error"]
