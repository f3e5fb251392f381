"""The pupils whom each school admits after a few rounds of deferred acceptance."""

from collections import deque

from giraphy import Computation


class SchoolAdmissions(Computation):
    places: int = 2
    choices: int = 5
    rounds: int = 14

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            ranked = sorted(vertex.edges, key=lambda edge: (-edge.value, edge.target))
            schools = list(dict.fromkeys(edge.target for edge in ranked))
            vertex.value = {"wishes": deque(schools[: self.choices]), "admitted": []}
        state = vertex.value
        applicants = state["admitted"] + [tuple(rest) for kind, *rest in messages if kind == "apply"]
        applicants.sort(reverse=True)
        state["admitted"], refused = applicants[: self.places], applicants[self.places :]
        if vertex.superstep < self.rounds:
            for _, pupil in refused:
                vertex.send(pupil, ("refuse",))
            if vertex.superstep == 0 or any(message[0] == "refuse" for message in messages):
                try:
                    school = state["wishes"].popleft()
                except IndexError:
                    vertex.count("unplaced")
                else:
                    grade = vertex.id * 7919 % 100
                    vertex.send(school, ("apply", grade, vertex.id))
        vertex.vote_to_halt()
