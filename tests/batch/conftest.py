"""A private one-node Slurm on loopback, and case folders made of shell scripts."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from cfdlink.files import write_atomic

CONFIGURATION = """
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
ReturnToService=2
KillWait=3
MessageTimeout=10
MaxArraySize=4
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=localhost Default=YES State=UP
PartitionName=closed Nodes=localhost State=DOWN
"""


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


@pytest.fixture(name="wait_until")
def _wait_until():
    return wait_until


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return [server.getsockname()[1] for server in (first, second)]


def _listening_addresses(ports):
    rows = []
    for table in (Path("/proc/net/tcp"), Path("/proc/net/tcp6")):
        rows += [line.split() for line in table.read_text().splitlines()[1:]] if table.exists() else []
    return {row[1].split(":")[0] for row in rows if row[3] == "0A" and int(row[1].split(":")[1], 16) in ports}


def _stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(20)
    except subprocess.TimeoutExpired:
        daemon.kill()
        daemon.wait()


@pytest.fixture(scope="session")
def slurm_configuration():
    path = f"{os.environ['PATH']}:/usr/sbin"
    programs = {name: shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd", "sbatch")}
    # Slurm binds to the address of the host's name, so the daemons are told that this is localhost.
    renamed = {"LD_PRELOAD": "libnss_wrapper.so", "NSS_WRAPPER_HOSTNAME": "localhost"}
    name = subprocess.run(["hostname"], env={**os.environ, **renamed}, capture_output=True, text=True).stdout.strip()
    if None in programs.values() or name != "localhost":
        message = "Needs the packages slurmctld, slurmd, slurm-client, munge and libnss-wrapper."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)

    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))  # a socket needs a short path
        ports = _free_ports()
        (home / "slurm.conf").write_text(CONFIGURATION.format(ports=ports, home=home, user=getpass.getuser()))
        (home / "munge.key").write_bytes(os.urandom(128))
        (home / "munge.key").chmod(0o600)
        for folder in ("state", "spool"):
            (home / folder).mkdir()
        environment = {**os.environ, "SLURM_CONF": str(home / "slurm.conf")}

        def start(program, *arguments):
            log = stack.enter_context((home / f"{program}.out").open("w"))
            command = [programs[program], *arguments]
            stack.callback(
                _stop, subprocess.Popen(command, env=environment | renamed, stdout=log, stderr=log, cwd=home)
            )

        def ask(*command):
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout.strip()

        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed", "log")]
        start("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
        wait_until((home / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_until(lambda: ask("sinfo", "--noheader", "--partition=main", "--format=%t") == "idle", 60)
        assert _listening_addresses(ports) == {"0100007F"}
        yield home / "slurm.conf"
        ask("scancel", f"--user={getpass.getuser()}")
        wait_until(lambda: not ask("squeue", "--noheader"))
    assert not _listening_addresses(ports)


@pytest.fixture
def slurm(slurm_configuration, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", str(slurm_configuration))


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a shell script before a program on PATH. In it, ``$real`` is the program itself."""
    path = os.environ["PATH"]
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{path}")

    def put(name, body):
        write_atomic(
            tmp_path / "bin" / name, f"#!/bin/bash\nreal={shutil.which(name, path=path)}\n{body}\n", executable=True
        )

    return put


@pytest.fixture
def submit_limit(slurm, stand_in):
    """MaxSubmitJobs needs accounting, so a stand-in counts the tasks. Its words are those of Slurm's source."""

    subprocess.run(["scancel", f"--user={getpass.getuser()}"], check=True)  # what an earlier test left there
    wait_until(lambda: not subprocess.check_output(["squeue", "--all", "--noheader"]))

    def impose(most, reason="QOSMaxSubmitJobPerUserLimit"):
        body = f"""
            last=$(printf '%s\\n' "$@" | sed -n 's/^--array=0-\\([0-9]*\\).*/\\1/p')
            [ $(($(squeue --all --noheader --array | wc -l) + last)) -lt {most} ] && exec $real "$@"
            echo "sbatch: error: {reason}" >&2
            echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy" \\
                "(job submit limit, user's size and/or time limits)" >&2
            exit 1"""
        stand_in("sbatch", body)

    return impose


@pytest.fixture
def root(tmp_path):
    folder = tmp_path / "Prüfung 1 $x 'a' 100%j"
    folder.mkdir()
    return folder


@pytest.fixture
def make_case(root):
    """A case that counts its runs in the file ``runs`` and then does ``body``."""

    def make(name, body="true"):
        case = root / "cases" / name
        case.mkdir(parents=True)
        (case / "Allrun").write_text(f"#!/bin/sh\necho $$ >>runs\n{body}\n")
        return case

    return make
