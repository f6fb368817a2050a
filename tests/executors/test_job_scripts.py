"""The job scripts of the batch systems, as `nomadpy check` prints them."""

import re
import subprocess

import dask
import pytest
import yaml
from click.testing import CliRunner
from support import BASE, ENVIRONMENT, Folder

from nomadpy import ParameterError
from nomadpy.cli.check import check

MARKERS = {"SLURM": "#SBATCH ", "PBS": "#PBS ", "SGE": "#$ ", "LSF": "#BSUB ", "HTCONDOR": ""}
HEADING, ENDING = "Each job is submitted as:\n\n", "\nThe parameters are valid."
THREADS = "cores=4 cores_per_call=2 memory=8GiB walltime=01:30:00 account=lab"
TASKS = "tasks_per_call=6 cores_per_call=2 memory=12GiB"
GPUS = "cores=2 gpus_per_call=2"
HOSTILE = """a'b "c" $(touch owned) `touch owned`; touch owned"""


@pytest.fixture
def script_of(folder, monkeypatch):
    """Runs the command in this process, since importing Dask takes a second."""
    usual_paths = list(dask.config.paths)
    monkeypatch.chdir(folder.path)

    def script_of(lines, site=None):
        path = folder.write("site/jobqueue.yaml", yaml.safe_dump({"jobqueue": site or {}}))
        dask.config.paths[:] = [str(path.parent)]
        dask.config.refresh()
        arguments = [str(folder.problem(f"CLUSTER {lines}")), "--no-eval"]
        printed = CliRunner().invoke(check, arguments, catch_exceptions=False).stdout
        return printed.partition(HEADING)[2].partition(ENDING)[0].splitlines()

    yield script_of
    dask.config.paths[:] = usual_paths
    dask.config.refresh()


# fmt: off
REQUESTS = [
    (f"SLURM {THREADS} queue=short", ["-p short", "-A lab", "-t 01:30:00", "--ntasks=2",
                                      "--cpus-per-task=2", "--nodes=1", "--mem-per-cpu=2048M"]),
    (f"SLURM {TASKS} nodes=3", ["--ntasks=6", "--cpus-per-task=2", "--nodes=3"]),
    (f"SLURM {TASKS} cores=24", ["--ntasks=12", "--cpus-per-task=2", "--mem-per-cpu=512M"]),
    (f"SLURM {GPUS}", ["--gpus=4"]),
    (f"PBS {THREADS} queue=short", ["-q short", "-A lab", "-l walltime=01:30:00",
                                    "-l select=1:ncpus=4:mem=8192MB"]),
    (f"PBS {TASKS}", ["-l select=6:ncpus=2:mem=2097152kb:mpiprocs=1:ompthreads=2"]),
    (f"PBS {GPUS} memory=1GiB", ["-l select=1:ncpus=2:mem=1048576kb:ngpus=4"]),
    (f"SGE {THREADS} queue=short", ["-q short", "-P lab", "-l h_rt=01:30:00", "-pe smp 4",
                                    "-S /bin/bash"]),
    (f"SGE {TASKS}", ["-pe mpi 12"]),
    (f"SGE {TASKS} pe=orte", ["-pe orte 12"]),
    ("SGE gpus_per_call=2", ["-l gpu=2"]),
    (f"LSF {THREADS} queue=short", ["-q short", '-P "lab"', "-W 1:30", "-n 4",
                                    '-R "span[hosts=1]"']),
    (f"LSF {TASKS}", ["-n 12"]),
    (f"LSF {GPUS}", ['-gpu "num=4"']),
    (f"HTCONDOR {THREADS}", ["MY.DaskWorkerCores = 4", "MY.DaskWorkerMemory = 8589934592",
                             "allowed_execute_duration = 5400", "accounting_group = lab"]),
    (f"HTCONDOR {GPUS}", ["request_gpus = 4"]),
]
# fmt: on


@pytest.mark.parametrize(("line", "expected"), REQUESTS)
def test_a_job_asks_for_what_its_calls_need(script_of, line, expected):
    script, marker = script_of(line), MARKERS[line.split()[0]]
    assert [each for each in expected if script.count(marker + each) != 1] == [], script


@pytest.mark.parametrize("kind", ["SLURM", "LSF"])
def test_the_tasks_of_a_call_may_spread_over_nodes(script_of, kind):
    script = "\n".join(script_of(f"{kind} {TASKS}"))
    assert MARKERS[kind] in script and not re.search(r"--nodes|hosts=1|-n 1$|--mem=", script, re.M)


@pytest.mark.parametrize("kind", MARKERS)
def test_the_wall_time_is_the_sites_unless_given(script_of, kind):
    limit = re.compile(r"^#SBATCH -t|walltime=|h_rt=|^#BSUB -W|execute_duration", re.M)
    assert limit.search("\n".join(script_of(f"{kind} walltime=01:00:00")))
    assert not limit.search("\n".join(script_of(kind)))


@pytest.mark.parametrize("kind", MARKERS)
def test_the_sites_lines_come_first_and_then_the_users(script_of, kind):
    is_condor, marker = kind == "HTCONDOR", MARKERS[kind]
    theirs, ours = ("rank = Mips", "priority = 5") if is_condor else ("-x site", "-y user")
    site = {"job-script-prologue": ["module purge"], "walltime": "02:00:00"}
    site["job-extra-directives"] = {"rank": "Mips"} if is_condor else [theirs]
    setup = ["module load gcc/13", 'export A="$B #1"']
    lines = [kind, f"CLUSTER_DIRECTIVE {ours}", *(f"CLUSTER_SETUP {s}" for s in setup)]
    script = script_of("\n".join(lines), {kind.lower(): site})
    expected = [marker + theirs, marker + ours, "module purge", *setup]
    assert [line for line in script if line in expected] == expected
    assert script[-1].startswith("exec ") and re.search(r"2:00|= 7200", "\n".join(script))


def test_the_parameter_file_overrides_the_site(script_of):
    site = {"slurm": {"queue": "long", "account": "lab", "walltime": "09:00:00"}}
    script = script_of("SLURM queue=short walltime=01:00:00\nCLUSTER_DIRECTIVE --mem=0", site)
    assert {"#SBATCH -p short", "#SBATCH -A lab", "#SBATCH -t 01:00:00"} <= set(script)
    assert [line for line in script if "--mem" in line] == ["#SBATCH --mem=0"]


@pytest.mark.parametrize("kind", MARKERS)
def test_a_folders_name_and_a_directive_stay_text(folder, script_of, monkeypatch, kind):
    place = Folder(folder / HOSTILE)
    place.write("nomadpy-tls-XXXXXXXX/pilot.py", "import os; print(os.getcwd())")
    monkeypatch.chdir(place.path)
    script = script_of(f"{kind}\nCLUSTER_DIRECTIVE --comment={HOSTILE}")
    assert f"{MARKERS[kind]}--comment={HOSTILE}" in script
    shell = script[script.index("Queue") + 1 :] if kind == "HTCONDOR" else script
    options = {"cwd": folder.path, "capture_output": True, "text": True}
    done = subprocess.run(["bash"], input="\n".join(shell), **options)
    assert (done.stdout, done.stderr) == (f"{place.path}\n", "")
    assert not list(folder.path.rglob("owned"))


@pytest.mark.parametrize(
    "line",
    [
        "SLURM queue='a; rm x'",
        "PBS account=$(id)",
        "SGE pe='smp\"'",
        "LSF queue=`id`",
        "HTCONDOR disk='1GB Queue'",
        "SLURM walltime=soon",
        "SLURM colour=red",
        "SLRUM",
        "PBS cores=2 cores_per_call=4",
        "SGE cores=8 tasks_per_call=2",
        "HTCONDOR tasks_per_call=2",
    ],
)
def test_options_that_will_not_do_are_refused(folder, line):
    with pytest.raises(ParameterError, match=r"p.txt:6: CLUSTER"):
        folder.load(f"{BASE}CLUSTER {line}")


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        ("CLUSTER", "SLURM queue='a\ntouch owned'"),
        ("CLUSTER", "SLURM queue='a\n'"),
        ("CLUSTER_DIRECTIVE", "--qos=a\ntouch owned"),
        ("CLUSTER_DIRECTIVE", "--qos=a\rtouch owned"),
    ],
)
def test_a_value_cannot_start_a_line_of_its_own(folder, keyword, value):
    text = yaml.safe_dump({"DIMENSION": 1, "X0": [0], "CLUSTER": "SLURM", keyword: value})
    with pytest.raises(ParameterError, match=rf"(?s)p.yaml:\d+: {keyword}.*(will not do|one line)"):
        folder.load(text, "p.yaml")


@pytest.mark.slow
def test_check_submits_nothing_unless_asked(folder):
    folder.script("echo >> submitted; echo 'no such queue' >&2; exit 1", "bin/qsub")
    folder.write("site/jobqueue.yaml", "jobqueue: {pbs: {job-script-prologue: [module purge]}}")
    folder.problem("CLUSTER PBS host=127.0.0.1")
    path = f"{folder / 'bin'}:{ENVIRONMENT['PATH']}"
    environment = ENVIRONMENT | {"PATH": path, "DASK_CONFIG": str(folder / "site")}
    printed = folder.cli("check", "p.txt", env=environment).stdout
    assert "\nmodule purge\n" in printed and "X0 is feasible" in printed
    assert not folder.lines("submitted") and not list(folder.path.glob("nomadpy-tls-*"))
    refused = folder.cli("check", "p.txt", "--submit", env=environment, status=1)
    assert "no such queue" in refused.stderr and len(folder.lines("submitted")) == 1
