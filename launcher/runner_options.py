"""The flags of the Hadoop runner. Each is a keyword of HadoopRunner."""

from click import Choice, Option

from giraphy.submit.options import CHOICES

STAGING = Option(["--staging-dir"], metavar="DIR", help="For jobs' files. Default: .giraphy in your HDFS home.")
PROPERTIES = Option(
    ["-D", "properties"], multiple=True, metavar="NAME=VALUE", help="Set a Hadoop property. Repeatable."
)
HDFS_CLIENT = Option(
    ["--hdfs-client"], type=Choice(CHOICES["hdfs_client"]), default="native", help="As for `giraphy run`."
)
CLUSTER_OPTIONS: list[Option] = [
    Option(["--queue"], metavar="NAME", help="The YARN queue."),
    PROPERTIES,
    Option(["--python"], metavar="PATH", help="A Python that the nodes have, or one inside --archive."),
    Option(["--archive"], metavar="FILE", help="A packed environment, such as conda-pack's. Default: this Python."),
    Option(["--streaming-jar"], metavar="FILE", help="hadoop-streaming.jar, where it is not found."),
    STAGING,
]
RUNNER_OPTIONS = [
    *CLUSTER_OPTIONS,
    Option(["--detach"], is_flag=True, help="Print the job's id once YARN has it, and leave it running."),
    Option(["--dry-run"], is_flag=True, help="Stage the job, and print the `hadoop jar` command that runs it."),
]
