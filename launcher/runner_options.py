"""The flags of the Hadoop runner. Each is a keyword of HadoopRunner."""

from click import Option

STAGING = Option(["--staging-dir"], metavar="DIR", help="For jobs' files. Default: .giraphy in your HDFS home.")
CLUSTER_OPTIONS: list[Option] = [
    Option(["--queue"], metavar="NAME", help="The YARN queue."),
    Option(["-D", "properties"], multiple=True, metavar="NAME=VALUE", help="Set a Hadoop property. Repeatable."),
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
