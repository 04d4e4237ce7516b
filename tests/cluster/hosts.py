"""Two hosts, `near` and `far`, with a cable between them and none to anywhere else.

Each has its own name, network, processes, shared memory and /mnt. They share all other files.
"""
import os
import subprocess
import time
from pathlib import Path

import pytest

NAMES = ("near", "far")
ADDRESSES = {"near": "10.77.0.1", "far": "10.77.0.2"}
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_orte_tmpdir_base": "/dev/shm",
    # The hosts claim more cores than the machine may have.
    "OMPI_MCA_mpi_yield_when_idle": "1", "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "20",
    # UCX would see that both run on one kernel, and try shared memory.
    "UCX_TLS": "tcp,self",
}


def wait_until(what, holds, seconds=120):
    end = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < end, f"gave up waiting until {what}"
        time.sleep(0.1)


class Host:
    """Its first process waits for the end of its input, and all others on the host end with it."""

    def __init__(self, name, folder):
        self.name, self.meminfo = name, folder / f"{name}.meminfo"
        self.meminfo.write_text(Path("/proc/meminfo").read_text())
        boot = f"""hostname {name}; ip link set lo up
            mount -t sysfs sysfs /mnt
            for net in class/net devices/virtual/net; do mount --bind /mnt/$net /sys/$net; done
            mount -t tmpfs tmpfs /dev/shm; mount -t tmpfs tmpfs /mnt
            mount --bind "$1/hosts" /etc/hosts; mount --bind "$2" /proc/meminfo
            echo up; read -r _"""
        self.holder = subprocess.Popen(
            ["unshare", "--uts", "--net", "--ipc", "--pid", "--mount-proc", "--kill-child",
             "bash", "-ec", boot, "boot", folder, self.meminfo],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.holder.stdout.readline() == "up\n"
        self.pid = int(subprocess.check_output(["pgrep", "-P", str(self.holder.pid)]))

    def command(self, *words):
        return ["nsenter", "--target", str(self.pid), "--uts", "--net", "--ipc", "--pid", "--mount",
                f"--wdns={os.getcwd()}", *map(str, words)]

    def run(self, *words, status=0, **environment):
        done = subprocess.run(self.command(*words), capture_output=True, text=True, timeout=300,
                              stdin=subprocess.DEVNULL, env={**os.environ, **environment})
        assert status in (None, done.returncode), done.stdout + done.stderr
        return done

    def bytes_received(self):
        return int(self.run("cat", "/sys/class/net/cable/statistics/rx_bytes").stdout)

    def shut_down(self):
        self.holder.stdin.close()
        self.holder.wait(60)


@pytest.fixture(scope="session")
def hosts(tmp_path_factory):
    os.environ.update(ENVIRONMENT)
    folder = tmp_path_factory.mktemp("hosts")
    (folder / "hosts").write_text(
        "127.0.0.1 localhost\n" + "".join(f"{ADDRESSES[name]} {name}\n" for name in NAMES))
    near, far = (Host(name, folder) for name in NAMES)
    subprocess.run(["ip", "link", "add", "cable", "netns", str(near.pid), "type", "veth",
                    "peer", "name", "cable", "netns", str(far.pid)], check=True)
    for host in (near, far):
        host.run("ip", "address", "add", f"{ADDRESSES[host.name]}/24", "dev", "cable")
        host.run("ip", "link", "set", "cable", "up")
    yield near, far
    near.shut_down()
    far.shut_down()
