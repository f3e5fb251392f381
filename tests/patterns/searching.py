"""A query's rounds in this process, with the real readers, and each partition remade from its snapshot at will."""

from collections import defaultdict
from functools import reduce
from pathlib import Path
from unittest.mock import patch

import pyarrow as pa

from giraphy.engine.checkpoints.stored_form import flatten, unflatten
from giraphy.job import Job
from giraphy.patterns.budget import Budget
from giraphy.patterns.pattern_model import PatternModel
from giraphy.patterns.query import Query
from giraphy.rounds import Settings
from giraphy.submit.options import Options
from giraphy.submit.pipeline import rehearse
from hdfs_io.inputs import InputPlan, read_split

ROOMY = Budget.of(None, 1)
WHOLE_IN_STEPS = Budget(whole=1 << 30, working=6000, work=400_000)
FETCHING = Budget(whole=0, working=8000, work=400_000)
OWN = ("having", "select", "distinct", "count", "limit", "shown")


def write_csv(path, titles, rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    path.write_text("\n".join([titles, *lines, ""]))
    return str(path)


class Searched:
    def __init__(self, pattern, edges, budget=ROOMY, partitions=3, restoring=False, **options):
        query = Query(pattern, **{name: options.pop(name) for name in OWN if name in options})
        settled = rehearse(query, edges, Options.sort(options))
        plan = InputPlan.from_json(settled["input"])
        facts = {"names": plan.names, "weighted": plan.weighted, "selection": plan.selection}
        settings = Settings(partitions, 1, undirected=settled["undirected"] or plan.undirected, **facts)
        with patch.object(Budget, "of", return_value=budget):
            model = PatternModel(query, settings, Job("job", "find", "", None, {}, str(Path(edges).parent)))
        inboxes, self.notes, self.rounds, self.most_bytes = defaultdict(list), [], [], 0
        batches = (rows for split in range(len(plan.splits)) for rows in read_split(plan, split, plan.names))
        for sender, rows in enumerate(batches):
            for receiver, block in model.intake(plan.size, True).route(rows).items():
                inboxes[receiver].append((sender, block))
        held, round = [model.create(index) for index in range(partitions)], model.plan(None, None)
        while not round.final:
            sent, summaries = defaultdict(list), []
            for index, partition in enumerate(held):
                outcome = partition.advance(round, inboxes[index])
                summaries.append(outcome.summary)
                for receiver, block in outcome.blocks.items():
                    sent[receiver].append((index, block))
                if restoring:
                    snapshot, _ = unflatten(flatten(partition.snapshot(), []))
                    self.most_bytes = max(self.most_bytes, sum(array.nbytes for array in snapshot.state.values()))
                    held[index] = model.restore(index, snapshot)
            inboxes, round = sent, model.plan(round, reduce(model.merge, summaries))
            self.rounds.append(round)
            self.notes += round.notes
        self.figures = model.figures(round)
        self.count = self.figures["counters"]["matches"]
        if not query.count:
            self.table = pa.concat_tables(table for partition in held for table in partition.table(False))
            self.rows = list(zip(*(column.to_pylist() for column in self.table.columns), strict=True))
