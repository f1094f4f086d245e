"""One campaign on many Slurm jobs, through dask-jobqueue (the ``cluster`` extra).

    python pipelines/slurm_workers.py calib/ frames/ -o results/ --jobs 8 --interface ib0

The scheduler runs in this process. It listens on loopback, which only workers on this machine reach; --interface
opens it to one network, where anyone who can connect can run code as you unless you add --tls.
"""

import argparse
import sys

from dask_jobqueue import SLURMCluster
from distributed import Client, Status

import plif


def parse(arguments: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("calib")
    parser.add_argument("frames")
    parser.add_argument("-o", "--out", default="results")
    parser.add_argument("--config", help="settings as TOML")
    parser.add_argument("--jobs", type=int, default=4)
    parser.add_argument("--cores", type=int, default=4, help="of each job")
    parser.add_argument("--memory", default="4GB", help="of each job")
    parser.add_argument("--walltime", default="00:30:00")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--max-wait", type=float, default=12, metavar="HOURS", help="for the queue to bring a worker")
    parser.add_argument("--interface", help="the network between the nodes, such as ib0")
    parser.add_argument("--tls", action="store_true", help="admit only our own workers; needs the cryptography package")
    return parser.parse_args(arguments)


def make_cluster(options: argparse.Namespace) -> SLURMCluster:
    loopback = options.interface is None
    scheduler = {"dashboard_address": "127.0.0.1:0", **({"host": "127.0.0.1"} if loopback else {})}
    worker = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *(["--host", "127.0.0.1"] if loopback else [])]
    return SLURMCluster(
        job_name="plif",
        cores=options.cores,
        processes=options.cores,  # Threads would lose time passing the GIL on.
        memory=options.memory,
        walltime=options.walltime,
        queue=options.queue,
        account=options.account,
        interface=options.interface,
        security=options.tls or None,
        scheduler_options=scheduler,
        worker_extra_args=worker,
    )


async def submit(cluster: SLURMCluster, jobs: int) -> None:
    """As ``cluster.scale``, which would only log that sbatch refused."""
    for _ in range(jobs):
        cluster.worker_spec.update(cluster.new_worker_spec())
    try:
        await cluster
    except (RuntimeError, OSError) as error:
        for job in cluster.workers.values():
            job.status = Status.failed  # Otherwise closing the cluster fails, after it has cancelled its jobs.
        said = " ".join(str(error).rpartition("stderr:")[2].split())
        raise plif.PlifError(f"sbatch did not take the jobs ({said}). Check their options.") from None


def main() -> None:
    options = parse()
    try:
        with make_cluster(options) as cluster, Client(cluster) as client:
            cluster.sync(submit, cluster, options.jobs)
            inputs, wait_s = (options.calib, options.frames, options.out), 3600 * options.max_wait
            print(plif.run(*inputs, settings=options.config, scheduler=client, max_wait_s=wait_s))
    except plif.PlifError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, plif.InputError) else 1)


if __name__ == "__main__":
    main()
